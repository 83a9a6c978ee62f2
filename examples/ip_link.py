# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries IP between two TUN devices, across a noisy link each way. It needs root, and no radio.

docs/recordings.md gives the commands that ping across it. On the air, each computer runs one
Station, between a radio's source and its sink, with a frequency for each direction.
"""

import argparse
import fcntl
import os
import signal
import struct
import time
from contextlib import suppress
from threading import Thread

from gnuradio import blocks, channels, dbicm, gr

TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000


def open_tun(name: str) -> int:
    """Each read gives one IP packet, and each write takes one. Closing it removes the device."""
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI))
    return device


class Station:
    def __init__(self, scheme: dbicm.Scheme, device_name: str):
        self.device = open_tun(device_name)
        self.tx, self.rx = dbicm.link_tx(scheme), dbicm.link_rx(scheme)

    def start(self) -> None:
        for direction in (self._send, self._receive):
            Thread(target=direction, daemon=True).start()

    def _send(self) -> None:
        while True:
            self.tx.send(os.read(self.device, 65536))

    def _receive(self) -> None:
        while (packet := self.rx.receive()) is not None:
            with suppress(OSError):  # the device is down, so the packet is lost, as IP allows
                os.write(self.device, packet)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("devices", nargs=2, metavar="DEVICE", help="such as dbicm0 dbicm1")
    parser.add_argument("--preset", default="paper-16qam")
    parser.add_argument("--sample-rate", type=float, default=2e6)
    parser.add_argument("--esn0", type=float, default=12, help="in dB")
    arguments = parser.parse_args()
    scheme = dbicm.preset(arguments.preset)
    try:
        stations = [Station(scheme, name) for name in arguments.devices]
    except OSError as error:
        parser.exit(1, f"No TUN device could be made, which needs root: {error}\n")

    flowgraph = gr.top_block()
    for near, far in (stations, stations[::-1]):
        pace = blocks.throttle(gr.sizeof_gr_complex, arguments.sample_rate)
        air = channels.channel_model(near.tx.noise_voltage(arguments.esn0), frequency_offset=0.002)
        flowgraph.connect(near.tx, pace, air, far.rx)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    flowgraph.start()
    for station in stations:
        station.start()
    print("The link is up. Ctrl-C ends it.", flush=True)
    with suppress(KeyboardInterrupt):
        while True:
            time.sleep(0.2)
    flowgraph.stop()
    flowgraph.wait()


if __name__ == "__main__":
    main()
