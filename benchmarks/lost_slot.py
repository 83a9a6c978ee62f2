# SPDX-License-Identifier: GPL-3.0-or-later
"""How many codewords each preset loses when one slot is replaced by noise."""

import numpy as np
from gnuradio import dbicm
from harness import noisy_frame, with_noise

# Where each reaches BER 1e-5, rounded up.
EBN0_DB = {
    "paper-16qam": 3.1,
    "paper-64qam": 5.1,
    "paper-32apsk": 5.6,
    "best-64qam": 4.7,
    "best-32apsk": 5.2,
}
MARGINS_DB = (0, 0.25, 0.5, 1)
SLOTS, LOST, TRIALS = 61, 10, 5


def losses(name: str, ebn0_db: float) -> str:
    scheme = dbicm.preset(name, frame_slots=SLOTS)
    noise_power = dbicm.preset(name).noise_power(ebn0_db)  # as in a long frame
    slots = noisy_frame(scheme, 300).reshape(SLOTS, -1)
    slots[LOST] = with_noise(0 * slots[LOST], 1)
    counts = []
    for seed in range(TRIALS):
        ok = dbicm.receive(scheme, with_noise(slots.ravel(), noise_power, seed), noise_power).ok
        if not ok[-2 * scheme.max_delay - 10 :].all():
            return "the frame"
        counts.append(np.count_nonzero(~ok))
    return f"{min(counts)} to {max(counts)}"


if __name__ == "__main__":
    print(f"{'margin':<14}", *(f"{margin:>9} dB" for margin in MARGINS_DB))
    for name, ebn0_db in EBN0_DB.items():
        cells = (f"{losses(name, ebn0_db + margin):>12}" for margin in MARGINS_DB)
        print(f"{name:<14}", *cells, flush=True)
