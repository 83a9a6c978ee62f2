# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm ber --source` on the test pattern through channel models, against the simulator.

usage: recorded_curves.py FOLDER
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.cli import main as dbicm

SCHEME = ["--preset", "paper-32apsk"]
CODEWORDS = 300
TITLE = "paper-32apsk in AWGN, and recorded through a simulated room (no radio)"
RECORDED_ESN0_DB = 25
DECODERS = ("bicm", "conventional", "windowed")
MULTIPATH = ((0, 1), (1.3, 0.3j), (5.6, -0.2))
# Each with the Eb/N0 from which to sweep BICM, conventional and windowed decoding.
CHANNELS = {
    "simulated": (None, (6.0, 5.6, 5.35)),
    "clean": (ChannelModel(frequency=0.05, clock_error=20e-6), (6.05, 5.65, 5.4)),
    "room": (
        ChannelModel(frequency=0.05, paths=MULTIPATH, phase_noise_degrees=0.3),
        (6.95, 6.5, 6.25),
    ),
}


def run(*words: object) -> None:
    if dbicm(list(map(str, words))):
        sys.exit(1)


def main(folder: Path, scratch: Path) -> None:
    run("tx", "--test-pattern", CODEWORDS, *SCHEME, "--sink", f"file:{scratch}/sent")
    sent = np.fromfile(scratch / "sent", np.complex64)
    for name, (channel, starts) in CHANNELS.items():
        source = ["--source", f"file:{scratch / name}"] if channel else []
        if channel:
            channel.apply(sent, RECORDED_ESN0_DB).tofile(scratch / name)
        for decoder, start in zip(DECODERS, starts, strict=True):
            sweep = ["--decoder", decoder, "--ebn0", f"{start}:{start + 1}:0.05"]
            stops = ["--ber-floor", 1e-4, "--max-codewords", 600]
            run("ber", *SCHEME, *source, *sweep, *stops, "--output", folder / f"{name}.csv")
    for name in CHANNELS:
        print(f"\n{name}")
        run("plot", folder / f"{name}.csv", "--at", 1e-3)
    print()
    drawn = [folder / "simulated.csv", folder / "room.csv"]
    run("plot", *drawn, "--at", 1e-3, "--title", TITLE, "--output", folder / "recorded.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch)) if sys.argv[1:] else sys.exit(__doc__)
