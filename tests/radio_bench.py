# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios for the real gr-soapy and gr-uhd, from the SoapySDR driver in radio_driver/.

UHD and SoapySDR search the network when they open a device. So they run only in a network
namespace with no interface up, and with no SoapySDR module but ours.
"""

import fcntl
import hashlib
import os
import shlex
import subprocess
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr

SOURCES = Path(__file__).parent / "radio_driver"
UHD_BRIDGE = "uhd/modules/libsoapySupport.so"
NO_NETWORK = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
B200, X300 = (f"uhd:type=soapy,driver=dbicm_test,model={name}" for name in ("b200", "x300"))
HACKRF, PLUTO, RTLSDR = (f"soapy:driver={name}" for name in ("hackrf", "plutosdr", "rtlsdr"))
AIRSPY = "soapy:driver=dbicm_test,model=airspy"
# It lists the files that SoapySDR would load, and loads none.
LIST_MODULES = """
import ctypes
library, count = ctypes.CDLL('libSoapySDR.so'), ctypes.c_size_t()
library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
paths = library.SoapySDR_listModules(ctypes.byref(count))
print(*(paths[i].decode() for i in range(count.value)))
"""


@dataclass(frozen=True)
class Model:
    """Ranges are flat lists of their ends."""

    rates: tuple
    frequencies: tuple
    gains: tuple
    bandwidths: tuple = ()
    antennas: tuple = ("TX/RX",)
    clocks: tuple = ()
    channels: int = 1
    wired: int = 0  # the channel that is joined to the air
    paths: tuple = ()  # or else each channel's gain from the air, as its real and imaginary part
    noise: float = 0  # the power that it adds to each channel
    hardware: str = ""
    queue: int = 2**17
    buffer: int = 1  # it sends only whole ones
    plays_on: bool = False  # or else it drops its queue when the stream stops
    keeps_time: bool = False
    mixer: float = 0  # how far it can shift the signal from its oscillator
    master_clock: float = 0  # which the rate must divide
    ppm: float = 0
    tx_gains: tuple = ()  # where they differ from the receiver's
    stages: tuple = ("gain",)  # each has the range of `gains`
    gain_step: float = 0
    one_rate: bool = False  # for both directions
    tells_overflows: bool = True
    # The stream argument that sets its queue, in units of so many samples, beside its transfers.
    queue_argument: str = ""
    queue_unit: int = 1
    transfers: int = 0
    # With a cable, the gains work, and there is noise. radio_driver/analogue.h has the model.
    cable_db: float = 0
    output_dbm: float = -75  # of a tone at full scale, at a TX gain of 0
    saturation_dbm: float = 10
    input_dbm: float = 0  # which reaches full scale at an RX gain of 0
    noise_figure_db: float = 8
    tx_image: float = 0  # amplitudes
    rx_image: float = 0
    leak: float = 0  # against full scale
    phase_noise_degrees: float = 0  # from one sample to the next
    offset_hz: float = 0
    # As its last user left them.
    agc: bool = False
    gain: float = 20
    rate: float = 1e6
    bandwidth: float = 0
    # Its faults.
    locks: bool = True
    lock_seconds: float = 0  # of its reference
    strict: bool = False  # whether it overflows and underruns when the computer is late
    gaps: tuple = ()  # or does so after so many samples
    loops: bool = False  # it hears the air again and again
    hears: str = ""  # or else this other air, as it is written
    exclusive: bool = False
    hides_when_busy: bool = False
    warning: str = ""
    refusal: str = ""
    fault: str = ""  # throw, crash, hang, error, silence or overflow
    fault_in: str = ""  # open, start, activate, stream, stop or close
    fault_after: int = 0  # samples of the stream


def points(*values):
    return tuple(value for value in values for _ in range(2))


USRP = {"plays_on": True, "keeps_time": True, "mixer": 30e6, "channels": 2}
MODELS = {
    "hackrf": Model(
        points(*np.arange(1, 21) * 1e6),
        (0, 7.25e9),
        (0, 61),
        points(1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6),
        queue=(15 + 4) * 131072,
        buffer=131072,
        queue_argument="buffers",
        queue_unit=131072,
        transfers=4 * 131072,
    ),
    "lime": Model(
        (1e5, 61.44e6),
        (0, 3.8e9),
        (-12, 64),
        (5e6, 40e6),
        channels=2,
        queue=2**22,
        buffer=1360,
        queue_argument="bufferLength",
        tells_overflows=False,
    ),
    "plutosdr": Model(
        (65e3, 61.44e6),
        (70e6, 6e9),
        (0, 73),
        points(0.2e6, 1e6, 2e6, 3e6),
        queue=4 * 4096,
        buffer=4096,
        agc=True,
        tx_gains=(0, 89),
        one_rate=True,
        tells_overflows=False,
        bandwidth=0.2e6,
    ),
    "bladerf": Model((16e4, 40e6), (237e6, 3.8e9), (0, 60), channels=2, buffer=4096, one_rate=True),
    "rtlsdr": Model((225001, 3e5, 900001, 3.2e6), (24e6, 1764e6), (0, 49.6), agc=True),
    "airspy": Model(points(2.5e6, 10e6), (24e6, 1.8e9), (0, 45), agc=True),
    "b200": Model(
        (32e3, 61.44e6),
        (72e6, 6e9),
        (0, 76),
        (2e5, 56e6),
        ("TX/RX", "RX2"),
        ("internal", "external", "gpsdo"),
        hardware="B210",
        tx_gains=(0, 89.75),
        gain=0,
        bandwidth=56e6,
        **USRP,
    ),
    "x300": Model(
        (2e5, 200e6),
        (10e6, 6e9),
        (0, 31.5),
        points(160e6),
        bandwidth=160e6,
        master_clock=200e6,
        **USRP,
    ),
}


def driver_environment(shared_folder):
    """Builds the driver, once for all workers. Returns the variables that make it the only one."""
    if not _succeeds([*NO_NETWORK, "true"]):
        pytest.skip("no network namespace can be made here")
    compiler = [*shlex.split(os.environ.get("CXX", "c++")), "-std=c++17"]
    if not _succeeds([*compiler, "-E", "-xc++", "-include", "SoapySDR/Version.h", os.devnull]):
        pytest.skip("SoapySDR's headers are not installed")
    if not any(any(Path(gr.prefix()).glob(f"{lib}/{UHD_BRIDGE}")) for lib in ("lib*", "lib/*")):
        pytest.skip("UHD's module for SoapySDR (uhd-soapysdr) is not installed")
    sources = b"".join(path.read_bytes() for path in sorted(SOURCES.iterdir()))
    folder = shared_folder / f"radio-driver-{hashlib.sha256(sources).hexdigest()[:8]}"
    folder.mkdir(exist_ok=True)
    module = folder / "driver.so"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not module.exists():
            flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-o", module]
            subprocess.run([*compiler, *flags, SOURCES / "device.cc", "-lSoapySDR"], check=True)
    variables = {"SOAPY_SDR_ROOT": str(folder / "nothing"), "SOAPY_SDR_PLUGIN_PATH": str(module)}
    listing = [sys.executable, "-c", LIST_MODULES]
    modules = subprocess.check_output(listing, env=os.environ | variables, text=True)
    if modules.strip() != str(module):
        pytest.skip(f"SoapySDR would load other modules too: {modules}")
    return variables


def _succeeds(command):
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


class Bench:
    """A folder with the models, the air, and the state of the radio that was opened last."""

    def __init__(self, folder):
        self.folder, self.models, self.air = folder, dict(MODELS), folder / "air"
        folder.mkdir()
        for name in self.models:
            self.alter(name)

    def alter(self, name, **changes):
        """`name` may be an address, whose last word is the model."""
        name = name.rpartition("=")[2]
        self.models[name] = replace(self.models[name], **changes)
        (self.folder / f"{name}.model").write_text(
            ",".join(f"{key}={_text(value)}" for key, value in asdict(self.models[name]).items())
        )

    def join_by_cable(self, name, **changes):
        """Its receiver then hears its own transmitter."""
        self.alter(name, **{"hears": str(self.air), "cable_db": 40, "gain_step": 0.25} | changes)

    def aired(self):
        return np.fromfile(self.air, np.complex64)

    def state(self, *names, channel=0):
        """None for what was not set."""
        pairs = (pair.strip().split("=") for pair in (self.folder / "state").read_text().split(","))
        state = {key: text if text[0].isalpha() else float(text) for key, text in pairs}
        return tuple(state.get(f"{name}{channel}", state.get(name)) for name in names)


def _text(value):
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    return str(int(value) if isinstance(value, bool) else value)
