# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter and a receiver that hear each other, as a measurement sees them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from ..arguments import Array
from ..link.band import Band

# The receiver is tuned so many symbol rates off. On one frequency, the two ends' IQ images would
# coincide, and so would the transmitter's carrier leak and the receiver's DC.
DETUNING = 0.05


class Loop(ABC):
    """Gains are in dB. What is heard has a column for each antenna.

    Attributes:
        sent_samples_per_symbol: The transmitter's rate. `band` has the receiver's.
        tx_gains, rx_gains: The lowest and the highest.
    """

    symbol_rate: float
    sent_samples_per_symbol: float
    band: Band
    tx_gains: tuple[float, float]
    rx_gains: tuple[float, float]

    @abstractmethod
    def set_tx_gain(self, gain: float) -> float:
        """Returns the gain that it took."""

    @abstractmethod
    def set_rx_gain(self, gain: float) -> float: ...

    @abstractmethod
    def send(self, pieces: Sequence[Array], backoff_db: float) -> Iterator[Array]:
        """Sends these samples once, in place of any others. They are at the rate at which the pulse
        is shaped. Gives what is heard, from before their start until after their end."""

    @abstractmethod
    def repeat(self, pieces: Sequence[Array]) -> None:
        """Sends them again and again. Returns once they are on the air."""

    @abstractmethod
    def listen(self) -> Iterator[Array]:
        """Gives what is heard of the repeating samples, once the last gains are in force."""

    @property
    def gaps(self) -> int:
        """The overflows and underruns that the drivers have reported."""
        return 0
