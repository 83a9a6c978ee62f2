# SPDX-License-Identifier: GPL-3.0-or-later
"""The findings of a check, in words."""

import math

from .. import presets
from ..link.budget import link_esn0_db, payload_rate
from ..link.wording import rate_text
from ..scheme import Scheme
from .check import LINEAR_BACKOFF_DB, Findings
from .probing import Probe
from .tone import ToneFindings

MARGIN_DB = 1  # for the preset that it recommends
BUSY_SHARE = 0.8  # of a core, above which a pause of the computer would lose samples


def fastest_preset(esn0_db: float, samples_per_symbol: float, level_db: float) -> Scheme | None:
    """Of those that work at this Es/N0 and level. Of two that carry as much, the more robust."""
    fitting = [name for name, own in presets.CATALOGUE.items() if own.esn0_db <= esn0_db]
    fitting.sort(key=lambda name: presets.CATALOGUE[name].esn0_db)
    rates = {name: round(presets.bits_a_symbol(name), 2) for name in fitting}
    for name in sorted(fitting, key=lambda name: -rates[name]):
        scheme = presets.preset(name)
        try:
            if link_esn0_db(scheme, samples_per_symbol, level_db) <= esn0_db:
                return scheme
        except ValueError:  # it cannot be sent so near full scale
            continue
    return None


def describe(findings: Findings, probe: Probe) -> dict[str, object]:
    rate, symbol_rate = probe.loop.sent_samples_per_symbol, probe.loop.symbol_rate
    level_db = round(probe.sent_level_db, 1)
    rx_gain = "as given" if findings.rx_gain is None else f"{findings.rx_gain:g} dB"
    limit = ". A higher --max-tx-gain may give more" * findings.is_limited
    preset = "none has 1 dB to spare"
    if scheme := fastest_preset(findings.esn0_db - MARGIN_DB, rate, level_db):
        payload = rate_text(payload_rate(scheme, symbol_rate))
        preset = f"{presets.name_of(scheme)}, which carries {payload}"
    compression = "unknown, since a weaker signal is not heard"
    if findings.compression_db is not None:
        compression = (
            f"{max(findings.compression_db, 0):.1f} dB, "
            f"against a signal that is {LINEAR_BACKOFF_DB} dB weaker"
        )
    tone = findings.tone
    return {
        "gains": f"TX {findings.tx_gain:g} dB and RX {rx_gain}, with --level {level_db:g}",
        "best Es/N0": f"{findings.esn0_db:.1f} dB, peaking at {findings.peak_db:.0f} dBFS{limit}",
        "fastest preset": preset,
        "frequency offset": f"{findings.frequency_offset:+z.0f} Hz",
        "TX IQ image": _line(tone.transmitter_image_db, tone),
        "RX IQ image": _line(tone.receiver_image_db, tone),
        "carrier leak": _line(tone.carrier_leak_db, tone),
        "phase noise": f"{tone.phase_noise_degrees:.2f} degrees rms from one symbol to the next",
        "compression": compression,
        "computer": _pace(findings, presets.name_of(probe.scheme)),
    }


def _line(level_db: float, tone: ToneFindings) -> str:
    if level_db == -math.inf:
        return f"hidden by the noise, so below about {tone.least_db:.0f} dBc"
    return f"{level_db:.0f} dBc"


def _pace(findings: Findings, name: str) -> str:
    load = f"receiving {name} takes {findings.cpu_share:.0%} of a core"
    if findings.gaps:
        return f"DOES NOT KEEP UP: samples were lost {findings.gaps} time(s). Lower --sample-rate"
    if findings.cpu_share > BUSY_SHARE:
        return f"may not keep up: no samples were lost, but {load}"
    return f"keeps up: no samples were lost, and {load}"
