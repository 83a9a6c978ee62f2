# SPDX-License-Identifier: GPL-3.0-or-later
"""From the carriers of a packet to soft symbols at unit gain, and the noise power of each.

The model of row s and carrier k is Y = H[k] exp(j (phase[s] + drift * s * k)) X + noise. The phase
holds the carrier's residual offset and its noise, and the drift is the error of the sample clock.
H is the spectrum of taps within the prefix, fitted to the preamble and to the packet's pilots.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from scipy.ndimage import uniform_filter1d

from ..arguments import Array
from .layout import CARRIERS, FFT_LENGTH, PREFIX, SYNC_GAIN, Row

# Of the paths that the FFT's window can see without interference, in samples.
DELAYS = np.arange(-4, PREFIX + 5)
MOST_CLOCK_ERROR = 200e-6  # between two poor crystals
# Rows that share one estimate of the phase. With fewer, the pilots' noise would cost over 0.05 dB.
PHASE_ROWS = 5
WEAKEST_MODE = 1e-2  # of those that the taps span. Leaving out weaker ones errs by under -40 dB.

# The tags of GNU Radio's OFDM Channel Estimation.
CHANNEL_KEY, OFFSET_KEY = "ofdm_sync_chan_taps", "ofdm_sync_carr_offset"
RESTARTED = pmt.intern("restarted")


class Equaliser:
    """For one sequence of rows, which begins `first_row` rows after the preamble."""

    def __init__(self, rows: Sequence[Row], first_row: int):
        self._pilots = np.searchsorted(CARRIERS, [row.pilots for row in rows])
        self._pilot_values = np.array([row.pilot_values for row in rows])
        self._times = first_row + np.arange(len(rows))
        self._data = np.searchsorted(CARRIERS, np.concatenate([row.data for row in rows]))
        self._data_rows = np.repeat(np.arange(len(rows)), [len(row.data) for row in rows])
        self._weights = SYNC_GAIN**2 + np.bincount(self._pilots.ravel(), minlength=len(CARRIERS))
        taps = np.exp(-2j * np.pi * np.outer(CARRIERS, DELAYS) / FFT_LENGTH)
        basis, strengths, _ = np.linalg.svd(np.sqrt(self._weights)[:, None] * taps, False)
        basis = basis[:, strengths > WEAKEST_MODE * strengths[0]] / np.sqrt(self._weights)[:, None]
        self._smoother, self._modes = basis @ basis.conj().T, basis.shape[1]
        self._levers = self._times[:, None] * CARRIERS[self._pilots]
        most = 2 * np.pi * MOST_CLOCK_ERROR * (FFT_LENGTH + PREFIX) / FFT_LENGTH
        steps = int(most * abs(self._levers).max())  # one radian apart at the far corner
        self._drifts = np.linspace(-most, most, 2 * steps + 1) * bool(steps)
        self._turns = np.exp(-1j * self._drifts[:, None, None] * self._levers).astype(np.complex64)

    def equalise(self, spectra: Array, preamble: Array, offset: int) -> tuple[Array, Array]:
        """`spectra` lie `offset` carriers too high. `preamble` is its raw estimate of H."""
        received = spectra.take(CARRIERS + FFT_LENGTH // 2 + offset, axis=1, mode="wrap")
        pilots = np.take_along_axis(received, self._pilots, axis=1) * self._pilot_values
        preamble = preamble[CARRIERS + FFT_LENGTH // 2]

        channel, drift = preamble, self._coarse_drift(pilots * preamble[self._pilots].conj())
        for _ in range(2):  # the second time with a better channel
            products = pilots * channel[self._pilots].conj()
            drift += self._fine_drift(products * np.exp(-1j * drift * self._levers))
            phases = _smooth_phases((products * np.exp(-1j * drift * self._levers)).sum(axis=1))
            steady = pilots * np.exp(-1j * (phases[:, None] + drift * self._levers))
            channel, noise = self._fit(steady, preamble)

        angles = (
            phases[self._data_rows] + drift * self._times[self._data_rows] * CARRIERS[self._data]
        )
        turns = np.cos(angles, dtype=np.float32) - 1j * np.sin(angles, dtype=np.float32)
        symbols = received[self._data_rows, self._data] * turns * (1 / channel)[self._data]
        return symbols, (noise / abs(channel) ** 2)[self._data]

    def _coarse_drift(self, products: Array) -> float:
        strengths = abs((self._turns * products.astype(np.complex64)).sum(axis=2)).sum(axis=1)
        return float(self._drifts[strengths.argmax()])

    def _fine_drift(self, products: Array) -> float:
        """A least-squares step. Over a few rows, the drift is too small to matter or to measure."""
        if len(self._drifts) == 1:
            return 0
        weights = abs(products)
        aligned = products * np.exp(-1j * np.angle(products.sum(axis=1, keepdims=True)))
        levers = self._levers - np.average(self._levers, 1, weights + 1e-30)[:, None]
        return float((levers * aligned.imag).sum() / (levers**2 * weights).sum())

    def _fit(self, pilots: Array, preamble: Array) -> tuple[Array, float]:
        """The least-squares H, and a noise power that includes its error."""
        sums = SYNC_GAIN**2 * preamble.astype(complex)
        np.add.at(sums, self._pilots, pilots)
        channel = np.einsum("ij,j", self._smoother, sums)  # BLAS would start threads of its own
        error = np.sum(abs(pilots - channel[self._pilots]) ** 2)
        error += SYNC_GAIN**2 * np.sum(abs(preamble - channel) ** 2)
        noise = error / (pilots.size + len(CARRIERS) - self._modes)
        return channel, noise * (1 + self._modes / self._weights.sum())


def _smooth_phases(sums: Array) -> Array:
    """Takes the steady turn out first, so that the mean of a few rows does not lag."""
    size = 8 * len(sums)
    turn = 2 * np.pi * abs(np.fft.fft(sums, size)).argmax() / size * np.arange(len(sums))
    means = uniform_filter1d(sums * np.exp(-1j * turn), PHASE_ROWS, mode="constant")
    return np.asarray(turn + np.angle(means))


class soft_equaliser(gr.basic_block):
    """Takes the place of GNU Radio's OFDM Frame Equalizer and Serializer, which decide each symbol.

    Input: spectra, with the channel estimator's tags on the first of each packet.
    Output: the data symbols, and their noise powers. The first symbol has the tags that
        `passed_tags` names, and `added_tags`. The port `restarted` tells of each later start.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        first_row: int,
        passed_tags: Sequence[str],
        added_tags: dict[str, int],
    ):
        super().__init__(
            "dbicm_ofdm_equaliser", [(np.complex64, FFT_LENGTH)], [np.complex64, np.float32]
        )
        self._equaliser, self._rows = Equaliser(rows, first_row), len(rows)
        self._passed_tags, self._has_run = passed_tags, False
        self._added_tags = {key: pmt.from_long(value) for key, value in added_tags.items()}
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._symbols = sum(len(row.data) for row in rows)
        self.set_output_multiple(self._symbols)
        self.message_port_register_out(RESTARTED)

    def start(self) -> bool:
        if self._has_run:
            self.message_port_pub(RESTARTED, pmt.PMT_F)
        self._has_run = True
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._rows]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}
        if CHANNEL_KEY not in tags:  # the rest of a packet from before a restart
            self.consume(0, 1)
            return 0
        preamble = np.array(pmt.c32vector_elements(tags[CHANNEL_KEY]))
        spectra, offset = input_items[0][: self._rows], pmt.to_long(tags[OFFSET_KEY])
        symbols, noise_powers = (items[: self._symbols] for items in output_items)
        with np.errstate(all="ignore"):  # what is not finite erases its symbol
            symbols[:], noise_powers[:] = self._equaliser.equalise(spectra, preamble, offset)
        passed = {key: tags[key] for key in self._passed_tags if key in tags}
        for key, value in (passed | self._added_tags).items():
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        self.consume(0, self._rows)
        return len(symbols)
