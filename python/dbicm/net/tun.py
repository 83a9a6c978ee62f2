# SPDX-License-Identifier: GPL-3.0-or-later
"""A TUN device, which gives one IP packet for each read and takes one for each write."""

import fcntl
import getpass
import ipaddress
import os
import select
import shlex
import shutil
import socket
import struct
import subprocess
import sys

from .protocol.fair_queue import Flow

TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
SIOCGIFFLAGS, IFF_UP = 0x8913, 0x0001
MOST_NAME_BYTES = 15
TCP, UDP = 6, 17
SYN, RST, ACK = 0x02, 0x04, 0x10  # TCP's flags


class Tun:
    """With no address, it takes a device that is set up already. One that it makes goes with it."""

    def __init__(self, name: str, address: str | None):
        if sys.platform != "linux":
            raise OSError("a TUN device needs Linux. `dbicm.station` works anywhere")
        if not 0 < len(name.encode()) <= MOST_NAME_BYTES or set(name) & set("/:% \t\n"):
            raise ValueError(f"--device is {name!r}, and must be a name such as dbicm0")
        self.name, self._address = name, address and _checked(address)
        if address is None and not _exists(name):
            raise ValueError(f"there is no device {name}: give --address, such as 192.0.2.1/30")
        self._device = -1
        try:
            self._device = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            fcntl.ioctl(
                self._device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI)
            )
            self._set_up()
        except OSError as error:
            self.close()
            advice = f". {self._advice()}" if isinstance(error, PermissionError) else ""
            raise OSError(
                f"the TUN device {name} cannot be had ({error.strerror or error}){advice}"
            ) from None

    def _set_up(self) -> None:
        if not self._address:
            return
        if not (
            program := shutil.which("ip", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin")
        ):
            raise OSError("its address needs the program ip, from the package iproute2")
        shown = subprocess.run(
            [program, "-o", "address", "show", "up", "dev", self.name],
            capture_output=True,
            text=True,
        )
        if self._address in shown.stdout.split():  # as an administrator has left it
            return
        for words in self._commands():
            done = subprocess.run([program, *words], capture_output=True, text=True)
            if done.returncode:
                kind = PermissionError if "not permitted" in done.stderr else OSError
                raise kind(" ".join(done.stderr.split()))

    def _commands(self) -> list[list[str]]:
        address = self._address or "192.0.2.1/30"
        return [
            ["address", "replace", address, "dev", self.name],
            ["link", "set", "dev", self.name, "up"],
        ]

    def _advice(self) -> str:
        try:
            user = getpass.getuser()
        except (KeyError, OSError):
            user = str(os.getuid())
        make = ["tuntap", "add", "dev", self.name, "mode", "tun", "user", user]
        commands = " && ".join(
            shlex.join(["sudo", "ip", *words]) for words in [make, *self._commands()]
        )
        return f"Run this as root, or have root make the device once: {commands}"

    @property
    def is_up(self) -> bool:
        request = struct.pack("16sH22x", self.name.encode(), 0)
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as any_socket:
            try:
                answer = fcntl.ioctl(any_socket, SIOCGIFFLAGS, request)
            except OSError:  # it has gone, which `read` reports
                return False
        return bool(struct.unpack("16sH22x", answer)[1] & IFF_UP)

    def read(self, seconds: float) -> bytes | None:
        if not select.select([self._device], [], [], seconds)[0]:
            return None
        try:
            return os.read(self._device, 2**16)
        except BlockingIOError:
            return None
        except OSError as error:
            raise OSError(f"the TUN device {self.name} has gone ({error.strerror})") from None

    def write(self, packet: bytes) -> bool:
        """False if the device is down, or this is no IP."""
        try:
            os.write(self._device, packet)
        except OSError:
            return False
        return True

    def close(self) -> None:
        if self._device >= 0:
            os.close(self._device)
        self._device = -1


def flow_of(packet: bytes) -> Flow:
    """It is named by its protocol, addresses and ports."""
    if len(packet) < 20:
        return Flow()
    if packet[0] >> 4 == 6:
        protocol, addresses, start, is_whole = packet[6], packet[8:40], 40, True
    else:
        protocol, addresses, start = packet[9], packet[12:20], 4 * (packet[0] & 15)
        is_whole = not int.from_bytes(packet[6:8]) & 0x3FFF  # fragments stay together
    header = packet[start : start + 14] if protocol in (TCP, UDP) and is_whole else b""
    return Flow((protocol, addresses, header[:4]), _traffic_class(protocol, header))


def _traffic_class(protocol: int, header: bytes) -> str:
    """A scan of TCP ports and its refusals stay apart from open connections."""
    if protocol == TCP and len(header) == 14:
        flags, is_numbered = header[13], any(header[4:8])
        if flags & (SYN | ACK) == SYN or (flags & RST and not is_numbered):
            return "TCP opening"
    return {TCP: "TCP", UDP: "UDP"}.get(protocol, "")


def mirrored(packet: bytes) -> bytes:
    """With its two addresses swapped, which changes no checksum."""
    first, size = (8, 16) if packet and packet[0] >> 4 == 6 else (12, 4)
    middle, end = first + size, first + 2 * size
    return packet[:first] + packet[middle:end] + packet[first:middle] + packet[end:]


def _checked(address: str) -> str:
    try:
        interface = ipaddress.ip_interface(address)
    except ValueError:
        interface = None
    if interface is None or interface.network.num_addresses < 2:
        raise ValueError(
            f"--address is {address!r}, and must be one with its network, as 192.0.2.1/30"
        )
    return str(interface)


def _exists(name: str) -> bool:
    return name in (own for _, own in socket.if_nameindex())
