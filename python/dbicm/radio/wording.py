# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's counts of gaps, in words. None stands for a driver that does not report them."""


def overflow_text(count: int | None) -> str:
    if count is None:
        return "Overflows are unknown, since this driver does not report them."
    advice = ": it dropped samples. Lower the sample rate" * bool(count)
    return f"The radio reported {count} overflow(s){advice}."


def underrun_text(count: int | None) -> str:
    if count is None:
        return "Underruns are unknown, since gr-soapy does not ask the driver for them."
    advice = ": each broke the signal. Lower the sample rate" * bool(count)
    return f"The radio reported {count} underrun(s){advice}."
