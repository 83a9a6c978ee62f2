# SPDX-License-Identifier: GPL-3.0-or-later
"""Delayed bit-interleaved coded modulation (DBICM) with windowed decoding.

The names in `__all__` are the public interface. Each loads on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .blocks import encoder, error_counter, modulator, receiver, transmitter
    from .codes import Code, load_code
    from .constellations import load_constellation
    from .curves import plot_curves, required_ebn0
    from .design import (
        CapacityLimits,
        capacity_limits,
        design_code,
        design_interleaver,
        exit_threshold,
    )
    from .engines import Reception, receive, receive_likelihoods, transmit
    from .gui.error_chart import error_chart
    from .gui.error_monitor import error_monitor
    from .gui.link_monitor import link_monitor
    from .link.receiving import link_rx
    from .link.sending import link_tx
    from .net.station import station
    from .ofdm.modem import ofdm_demodulator, ofdm_modulator
    from .presets import preset
    from .scheme import Scheme, load_scheme
    from .simulation import ErrorRates, simulate

__version__ = "0.3.0"  # CMake and pip read it here
__all__ = [
    "CapacityLimits",
    "Code",
    "ErrorRates",
    "Reception",
    "Scheme",
    "capacity_limits",
    "design_code",
    "design_interleaver",
    "encoder",
    "error_chart",
    "error_counter",
    "error_monitor",
    "exit_threshold",
    "link_monitor",
    "link_rx",
    "link_tx",
    "load_code",
    "load_constellation",
    "load_scheme",
    "modulator",
    "ofdm_demodulator",
    "ofdm_modulator",
    "plot_curves",
    "preset",
    "receive",
    "receive_likelihoods",
    "receiver",
    "required_ebn0",
    "simulate",
    "station",
    "transmit",
    "transmitter",
]

_MODULES = {
    "engines": ["Reception", "receive", "receive_likelihoods", "transmit"],
    "blocks": ["encoder", "error_counter", "modulator", "receiver", "transmitter"],
    "codes": ["Code", "load_code"],
    "constellations": ["load_constellation"],
    "curves": ["plot_curves", "required_ebn0"],
    "design": [
        "CapacityLimits",
        "capacity_limits",
        "design_code",
        "design_interleaver",
        "exit_threshold",
    ],
    "link.receiving": ["link_rx"],
    "link.sending": ["link_tx"],
    "net.station": ["station"],
    "ofdm.modem": ["ofdm_demodulator", "ofdm_modulator"],
    "presets": ["preset"],
    "scheme": ["Scheme", "load_scheme"],
    "simulation": ["ErrorRates", "simulate"],
    "gui.error_chart": ["error_chart"],
    "gui.error_monitor": ["error_monitor"],
    "gui.link_monitor": ["link_monitor"],
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for valid

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                try:
                    return getattr(import_module(f".{module}", __name__), name)
                except ImportError as error:
                    raise import_module(".installation", __name__).explained(error) from None
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
