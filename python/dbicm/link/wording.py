# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's status in words, for a terminal or a window."""

from collections.abc import Mapping
from typing import Any

Status = Mapping[str, Any]

# The conditions in which nothing can arrive.
NO_DATA = "NO DATA"
ALARMS = {
    "searching": f"{NO_DATA}: searching for a signal",
    "other scheme": f"{NO_DATA}: hearing another scheme",
    "failing": f"{NO_DATA}: locked, but every codeword fails",
}
CAUSES = {
    "interference": "another signal is in the band",
    "bursts": "bursts of noise cover the signal",
    "clicks": "the noise comes in clicks, as from a power supply or a USB cable",
    "drift": "the carrier drifts, jumps or fades too fast",
}


# A few of the level meter's looks see flat peaks by chance, or in one burst of interference.
NOTABLE_CLIPPING = 0.01


def rate_text(bits_per_second: float) -> str:
    units = ((1e6, "M"), (1e3, "k"))  # each begins where three digits of the last would round up
    scale, prefix = next((own for own in units if bits_per_second >= 0.9995 * own[0]), (1, ""))
    return f"{bits_per_second / scale:.3g} {prefix}bit/s"


def headline(status: Status) -> str:
    rate = rate_text(status["payload_rate"])
    texts = {
        **ALARMS,
        "test pattern": "Locked to the test pattern",
        "losing": f"Locked, but {status['failed_share']:.0%} of recent codewords fail: {rate}",
        "idle": "Locked, and no packets are sent",
        "delivering": f"Delivering {rate}",
    }
    text = texts[status["condition"]]
    if status["condition"] in (*ALARMS, "losing") and (cause := cause_text(status)):
        text += f". {cause}"
    return text + ". THE INPUT CLIPS: lower the gain" * bool(status["clipping"])


def cause_text(status: Status) -> str | None:
    return CAUSES[status["cause"]].capitalize() if status.get("cause") in CAUSES else None


def summary(status: Status, symbol_rate: float | None = None, with_scheme: bool = False) -> str:
    """A line for the signal, one for each of several antennas, and one for the totals."""
    offset = status["frequency_offset"]
    frequency = (
        f"{offset * symbol_rate:+z.0f} Hz" if symbol_rate else f"{offset:+z.2%} of the symbol rate"
    )
    signal = [
        *([status["scheme_name"]] if with_scheme else []),
        f"Es/N0 {status['snr_db']:.1f} dB",
        f"margin {status['margin_db']:+.1f} dB",
        f"frequency offset {frequency}",
        *["mirrored spectrum (I and Q swapped)"] * status["mirrored"],
    ]
    heard = status["locked"] or status["snr_db"] != 0
    level = f"input {status['input_level_db']:.0f} dBFS"
    if (clipped := status.get("clipped_share", 0)) >= NOTABLE_CLIPPING:
        level += f", which clipped for {clipped:.0%} of the signal: lower the gain"
    failed = f"{status['failed_codewords']} failed"
    if limited := status.get("budget_limited_codewords"):
        failed += f", {limited} of them at the budget's limit"
    antennas = [
        f"antenna {index}: {f'Es/N0 {snr_db:.1f} dB, ' * heard}input {level_db:.0f} dBFS\n"
        for index, (level_db, snr_db) in enumerate(
            zip(status.get("antenna_levels_db", ()), status.get("antenna_snrs_db", ()), strict=True)
        )
    ]
    return (
        f"{', '.join([*signal * heard, level])}\n{''.join(antennas) * (len(antennas) > 1)}"
        f"{status['codewords']} codewords ({failed}), "
        f"{status['packets']} packets ({status['lost_packets']} lost)"
    )
