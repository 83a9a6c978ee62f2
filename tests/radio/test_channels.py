# SPDX-License-Identifier: GPL-3.0-or-later
"""`--channel 0,1`, through the real gr-uhd and gr-soapy and through recordings."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from radio_bench import B200, HACKRF
from support import noisy

pytestmark = pytest.mark.usefixtures("empty_folder")

LIME = "soapy:driver=lime"
TUNED = ["--frequency", "915M", "--sample-rate", "2M"]
SCHEME = ["--preset", "short-3"]  # which needs 9.4 dB
DATA = np.random.default_rng(0).bytes(60_000)
LEVEL_DB, ESN0_DB = -12, 8  # of each antenna
NOISE = 2 * 10 ** ((LEVEL_DB - ESN0_DB) / 10)


def send(cli, radio, *flags):
    Path("sent").write_bytes(DATA)
    cli("tx", "sent", *SCHEME, "--level", LEVEL_DB, "--sink", radio, *TUNED, *flags)


def hear(cli, source, *flags, status=0):
    Path("copy").unlink(missing_ok=True)
    said = cli("rx", *SCHEME, "--source", source, "--output", "copy", *flags, status=status)
    assert status or Path("copy").read_bytes() == DATA
    return said


@pytest.mark.parametrize(("radio", "flags"), [(B200, []), (LIME, ["--lo-offset", "100k"])])
def test_a_file_crosses_where_either_channel_alone_fails(bench, cli, radio, flags):
    send(cli, radio, "--repeat", 2)
    bench.alter(radio, paths=(1, 0, -0.6, 0.8), noise=NOISE, gaps=(100_001,))
    flags = [*TUNED, *flags, "--timeout", 1.5]
    for channel in (0, 1):
        assert "no packet" in hear(cli, radio, *flags, "--channel", channel, status=1)
    said = hear(cli, radio, *flags, "--channel", "0,1", "--gain", 9, "--record", "sigmf:both")
    snrs = [float(own) for own in re.findall(r"antenna \d: Es/N0 (\S+)", said)]
    assert len(snrs) == 2 and snrs[0] == pytest.approx(snrs[1], abs=0.5)
    assert bench.state("gain", channel=0) == bench.state("gain", channel=1) != (None,)

    described = json.loads(Path("both.sigmf-meta").read_text())
    assert described["global"]["core:num_channels"] == 2
    starts = [own["core:sample_start"] for own in described["captures"]]
    assert starts == [0, 100_001][: 1 + (radio == B200)]
    hear(cli, "sigmf:both")
    hear(cli, "sigmf:both", "--channel", "1,0")
    assert "no packet" in hear(cli, "sigmf:both", "--channel", 1, status=1)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["rx", "--source", HACKRF, "--channel", "0,1"], "Only 1 channels available"),
        (["rx", "--source", B200, "--channel", "0,1,2"], "Check --channel"),
        (["rx", "--source", B200, "--channel", "1,1"], "--channel is 1,1, and must name"),
        (["rx", "--source", B200, "--channel", "0,1", "--sample-rate", "40M"], "a B210 takes at"),
        (["rx", "--source", B200, "--channel", "0,1", "--record", "file:a"], "name sigmf:PATH"),
        (["tx", "--test-pattern", 1, "--sink", B200, "--channel", "0,1"], "takes only one"),
    ],
)
def test_what_a_radio_cannot_do_is_refused_by_name(bench, cli, words, said):
    assert said in cli(words[0], *SCHEME, *TUNED, *words[1:], status=1)


def test_measure_finds_3_db_more_with_two(bench, cli):
    bench.join_by_cable(B200, cable_db=60, paths=(1, 0, 0, 1))
    words = ["measure", "--sink", B200, "--source", B200, *TUNED, "--max-tx-gain", 50]
    one, two = (
        float(re.search(r"best Es/N0 +(\S+)", cli(*words, "--channel", own))[1])
        for own in ("0", "0,1")
    )
    assert two - one == pytest.approx(3, abs=0.4)


def test_a_recording_is_scored_at_the_sum_of_its_channels(cli):
    cli("tx", "--test-pattern", 100, *SCHEME, "--level", LEVEL_DB, "--sink", "sigmf:air")
    sent = np.fromfile("air.sigmf-data", np.complex64)
    heard = [noisy(sent * gain, NOISE, seed) for seed, gain in enumerate([1, 1j])]
    np.stack(heard, 1).tofile("air.sigmf-data")
    described = json.loads(Path("air.sigmf-meta").read_text())
    described["global"]["core:num_channels"] = 2
    Path("air.sigmf-meta").write_text(json.dumps(described))
    words = ["ber", "--source", "sigmf:air", "--decoder", "windowed", "--output"]
    for name, flags, esn0_db, fails in [
        ("two", ["--channel", "0,1"], ESN0_DB + 3, False),
        ("one", ["--channel", "1"], ESN0_DB, True),
        ("added", ["--esn0", 8.6, "--max-codewords", 100], 8.6, True),
        ("less", ["--esn0", 9.6, "--max-codewords", 100], 9.6, False),
    ]:
        cli(*words, f"{name}.csv", *flags)
        (row,) = csv.DictReader(Path(f"{name}.csv").read_text().splitlines())
        assert float(row["esn0_db"]) == pytest.approx(esn0_db, abs=0.2)
        assert float(row["fer"]) > 0.5 if fails else float(row["fer"]) < 0.05
