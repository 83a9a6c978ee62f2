# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets and measures the Es/N0, by the TX gain and by the digital level between the gain's steps."""

import math
from dataclasses import dataclass

from ..link.pattern_finder import InputPowers
from .check import Findings
from .probing import Probe

CALIBRATION_SUBFRAMES, CALIBRATION_TRIES = 32, 6
CALIBRATED_DB = 0.5  # from so near, the digital level is exact enough for the rest
# The TX gain stays while the digital level is up to twice this far down, as its steps are uneven.
USUAL_BACKOFF_DB = 3
MOST_BACKOFF_DB = 30  # below that, a converter's steps would show
PREAMBLE_SCATTER_DB = 0.6  # the standard deviation of one preamble's Es/N0, at about 3 dB
STEP_DEVIATIONS = 3  # a burst that is further from the mean shows that the loop has changed
# So many subframes bring the scatter to 0.01 dB. More would lag behind a radio that warms up.
REMEMBERED_SUBFRAMES = 1600


@dataclass
class DriftingLevel:
    """The running mean of measured Es/N0 values. It starts again when the level steps."""

    db: float
    subframes: int = 0

    def add(self, measured_db: float, subframes: int) -> None:
        earlier, error_db = min(self.subframes, REMEMBERED_SUBFRAMES), measured_db - self.db
        deviation_db = PREAMBLE_SCATTER_DB * math.sqrt(1 / max(earlier, 1) + 1 / subframes)
        has_stepped = abs(error_db) > STEP_DEVIATIONS * deviation_db
        self.subframes = subframes + (0 if has_stepped else earlier)
        self.db += error_db * subframes / self.subframes


class Attenuator:
    def __init__(self, probe: Probe, findings: Findings):
        self._probe, self._highest_gain = probe, findings.tx_gain
        self._at_no_gain = DriftingLevel(findings.input_esn0_db - findings.tx_gain)
        self._pattern = probe.pattern(probe.codewords_in(CALIBRATION_SUBFRAMES))
        self._is_calibrated = False
        self.backoff_db = 0.0

    @property
    def _gain_db(self) -> float:
        return self._probe.tx_gain - self.backoff_db

    def learn(self, powers: InputPowers) -> float:
        """Returns a burst's Es/N0. The digital level is exact, so earlier bursts count as well."""
        self._at_no_gain.add(powers.esn0_db - self._gain_db, powers.subframes)
        return self._at_no_gain.db + self._gain_db

    def aim_at(self, esn0_db: float) -> None:
        probe = self._probe
        for _ in range(CALIBRATION_TRIES):
            if self._set(esn0_db) and self._is_calibrated:
                return
            reading = probe.level_receiver(lambda: probe.try_burst(self._pattern, self.backoff_db))
            # Where the check's Es/N0 was that of the distortion, this signal may be far too strong.
            heard_db = reading.powers.esn0_db if reading.is_heard else esn0_db - USUAL_BACKOFF_DB
            self._at_no_gain = DriftingLevel(heard_db - self._gain_db)
            self._is_calibrated = (
                reading.is_heard and abs(reading.powers.esn0_db - esn0_db) < CALIBRATED_DB
            )
        is_steady = self._set(esn0_db) and self._is_calibrated
        if self.backoff_db >= MOST_BACKOFF_DB:
            excess_db = self._at_no_gain.db + probe.tx_gain - esn0_db
            raise ValueError(
                f"even at the lowest TX gain, the signal is {excess_db:.0f} dB too strong for a "
                "curve: add that much attenuation"
            )
        if not is_steady:
            raise ValueError(
                f"the Es/N0 does not settle at {esn0_db:.1f} dB. Is a connector loose, is an AGC "
                "on, or does the path fade?"
            )

    def _set(self, esn0_db: float) -> bool:
        """Returns whether the TX gain could stay."""
        probe, before = self._probe, self._probe.tx_gain
        needed_gain = esn0_db - self._at_no_gain.db
        if not 0 <= before - needed_gain <= 2 * USUAL_BACKOFF_DB:
            probe.set_tx_gain(min(needed_gain + USUAL_BACKOFF_DB, self._highest_gain))
        self.backoff_db = min(max(probe.tx_gain - needed_gain, 0), MOST_BACKOFF_DB)
        return probe.tx_gain == before
