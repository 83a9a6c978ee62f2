# SPDX-License-Identifier: GPL-3.0-or-later
"""The sensitivity that `dbicm info` gives is one at which packets arrive."""

import re

import pytest
from gnuradio import dbicm
from gnuradio.dbicm.channels.radio_path import ChannelModel

from benchmarks.link.ends import burst, codeword_packets, listen


@pytest.mark.parametrize(
    ("name", "level"), [("peak-3", "max"), ("short-2", "-9"), ("shaped-4", "max")]
)
def test_packets_arrive_at_the_stated_sensitivity(cli, name, level):
    report = cli(
        "info", "--preset", name, "--level", level, "--symbol-rate", "2M", "--noise-figure", 5
    )
    dbm, esn0_db = map(float, re.search(r"(\S+) dBm, .* Es/N0 of (\S+) dB", report).groups())
    assert dbm == pytest.approx(-174 + 63 + 5 + esn0_db, abs=0.15)
    scheme = dbicm.preset(name)
    packets = codeword_packets(scheme, 60)
    sent = burst(scheme, packets, 2, level if level == "max" else float(level))
    assert (
        len(listen(dbicm.link_rx(scheme), ChannelModel(frequency=0.01).apply(sent, esn0_db))) >= 57
    )
    rate = float(re.search(r"payload rate +(\S+) Mbit/s", report)[1])
    assert rate == pytest.approx(8 * sum(map(len, packets)) / (len(sent) / 2) * 2, rel=0.1)
