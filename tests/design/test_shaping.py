# SPDX-License-Identifier: GPL-3.0-or-later
"""Points that coincide, density evolution, and the design of shaped schemes."""

import json
from functools import reduce

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.constellations import factors
from gnuradio.dbicm.design.analysis.convergence import Gradient, effort, prior_sources
from gnuradio.dbicm.design.analysis.densities import channel_densities
from gnuradio.dbicm.design.analysis.density_evolution import CODEWORDS, Demapper, make_graph
from gnuradio.dbicm.design.analysis.density_thresholds import density_thresholds
from gnuradio.dbicm.design.construction.levels import axis_points, best_levels, square_points
from gnuradio.dbicm.design.construction.protograph import draw
from gnuradio.dbicm.engines import noise_estimate as noise
from support import noisy, payload

DOUBLED = square_points(np.array([0.217, 0.217, 0.541, 1]))  # 64 labels on 36 points


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_points_that_coincide_decode_with_a_blind_noise_estimate(engine):
    scheme = dbicm.Scheme("dvbs2-short-1/3", DOUBLED, [0, 1, 0, 0, 1, 0])
    assert [list(bits) for bits, _ in factors(scheme.constellation)] == [[0, 1, 2], [3, 4, 5]]
    bits = payload(scheme, 4)
    symbols = noisy(dbicm.transmit(scheme, bits), scheme.noise_power(5))
    assert np.array_equal(dbicm.receive(scheme, symbols, engine=engine).bits, bits)


@pytest.mark.parametrize(("turn", "tolerance"), [(1, 0.02), (np.exp(0.3j), 0.05)])
@pytest.mark.parametrize("esn0_db", [0, 9, 25])
def test_the_noise_estimate_is_true_where_points_coincide(esn0_db, turn, tolerance):
    points, noise_power = DOUBLED * turn, 10 ** (-esn0_db / 10)
    samples = noisy(np.tile(points, 12000), noise_power)
    distance = np.minimum(reduce(np.minimum, (abs(samples - x) for x in points)) ** 2, 4).mean()
    assert noise.mean_squared_distance(points, samples) == pytest.approx(distance, rel=1e-4)
    estimate = np.exp(np.interp(np.log(distance), *noise.calibration(points)))
    assert estimate == pytest.approx(noise_power, rel=tolerance)


def test_only_points_that_cannot_carry_the_rate_are_refused():
    points = [1, 1, 1j, -1]  # 1.5 bits
    assert dbicm.Scheme("dvbs2-normal-2/3", points).bits_per_symbol == 2
    with pytest.raises(ValueError, match=r"at most 1\.5 bits.* needs 1\.6"):
        dbicm.Scheme("dvbs2-normal-4/5", points)
    with pytest.raises(ValueError, match=r"at most 1\.5 bits.* needs 1\.6"):
        dbicm.capacity_limits(points, 0.8)
    with pytest.raises(ValueError, match="carry nothing"):
        dbicm.load_constellation([2, 2])


def test_density_evolution_finds_the_regular_ensembles_threshold():
    shifts = np.random.default_rng(0).integers(127, size=(3, 6))
    eye = np.eye(127, dtype=np.uint8)
    scheme = dbicm.Scheme(np.block([[np.roll(eye, s, 1) for s in row] for row in shifts]), "bpsk")
    design_rate_db = 10 * np.log10(scheme.code.rate / 0.5)
    assert density_thresholds(scheme)[0] + design_rate_db == pytest.approx(1.10, abs=0.02)


@pytest.mark.parametrize(("decoder", "waterfall"), [("conventional", 5.76), ("windowed", 5.47)])
def test_density_evolution_lies_just_below_the_waterfalls(decoder, waterfall):
    warm, cold = density_thresholds(dbicm.preset("paper-32apsk"), decoder)
    assert 0 < waterfall - warm < 0.2
    assert warm < cold


@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_matches_a_finite_difference(seed):
    by_bit_and_degree = np.array([[0, 0, 17, 13, 0, 0, 0, 0, 6], [0, 0, 30, 3, 0, 0, 0, 0, 3]])
    protograph = draw(by_bit_and_degree, 48, np.random.default_rng(seed))
    graph = make_graph(protograph.rows, protograph.columns, np.eye(2)[protograph.label_bits])
    others, points = np.array([[1], [0]]), axis_points(np.array([0.3, 1]))

    def demapper(esn0_db):
        densities = channel_densities(points, 10 ** (-esn0_db / 10))
        return Demapper(
            np.array([densities] * CODEWORDS), others, prior_sources(others, [0, 1], "id")
        )

    level = next(db for db in np.arange(4.5, 0, -0.05) if effort(graph, demapper(db), 400) > 200)
    # The effort has a kink wherever a milestone passes an iteration, so one slope will not do.
    steps = list(map(demapper, level + np.linspace(-0.005, 0.005, 33)))
    predicted = sum(
        Gradient(graph, middle, 400).densities([high.densities - low.densities]).sum()
        for low, middle, high in zip(steps[:-2:2], steps[1::2], steps[2::2], strict=True)
    )
    actual = effort(graph, steps[-1], 400) - effort(graph, steps[0], 400)
    assert predicted == pytest.approx(actual, rel=0.02)


def test_the_best_levels_have_the_known_capacity():
    levels, delays = best_levels(3, 8.7, 100)
    shannon = 10 * np.log10(7 / 3)
    gap = dbicm.capacity_limits(square_points(levels), 1 / 2, delays * 2).dbicm - shannon
    assert (delays, gap) == ((0, 1, 0), pytest.approx(0.22, abs=0.02))


def test_a_shaped_design_keeps_its_peak_and_decodes(tmp_path, cli):
    path = tmp_path / "shaped.json"
    request = "--constellation", "16qam", "--length", 7200, "--rate", "1/3", "--peak-db", 2.2
    report = cli("design", "--shape", *request, "--generations", 12, "--output", path)
    assert "density evolution" in report
    scheme = dbicm.load_scheme(path)
    assert (scheme.code.n, scheme.code.k, scheme.max_delay) == (7200, 2400, 1)
    assert 2 < 10 * np.log10(np.max(abs(scheme.constellation) ** 2)) < 2.201  # with no limit, 2.4
    assert path.stat().st_size < 8000
    shannon = 10 * np.log10((2 ** (4 / 3) - 1) * 3 / 4)
    assert dbicm.simulate(scheme, shannon + 1.4, max_codewords=200)[0].codeword_errors == 0


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ("--shape --constellation 8psk --length 7200 --rate 1/3", "8psk"),
        ("--shape --constellation 16qam --length 7204 --rate 1/2", "No such cut fits n = 7204"),
        ("--shape --constellation 16qam --length 7200 --rate 1/2 --delays 0,1,1,0", "same for I"),
        ("--shape --constellation 16qam --length 7200 --rate 1/2 --peak-db -1", "peak_db is -1"),
        ("--constellation 16qam --length 7200 --rate 1/2 --peak-db 3", "give both"),
        ("--shape --preset paper-16qam", "--shape is for a new code"),
    ],
)
def test_an_impossible_shape_is_refused(tmp_path, cli, request_, message):
    assert message in cli("design", *request_.split(), "--output", tmp_path / "s.json", status=1)


def test_capacity_shows_shannons_limit_and_draws_the_points(tmp_path, cli):
    dbicm.Scheme("dvbs2-normal-1/2", DOUBLED, [0, 1, 0] * 2).save(tmp_path / "s.json")
    request = "--scheme", tmp_path / "s.json", "--draw", tmp_path / "points.png"
    found = json.loads(cli("capacity", *request, "--json"))
    assert found["shannon"] == pytest.approx(10 * np.log10(7 / 3))
    assert found["dbicm"] - found["shannon"] == pytest.approx(0.22, abs=0.01)
    assert (tmp_path / "points.png").read_bytes().startswith(b"\x89PNG")
    assert "needs a --rate" in cli("capacity", "--constellation", "16qam", status=1)


def test_a_label_bit_that_moves_no_point_carries_nothing():
    qpsk = dbicm.Scheme("wifi-648-1/2", "qpsk").constellation
    doubled = dbicm.capacity_limits(np.repeat(qpsk, 2), 1 / 3, (0, 0, 0))
    assert doubled.bicm == pytest.approx(dbicm.capacity_limits(qpsk, 1 / 2, (0, 0)).bicm, abs=1e-3)


def test_a_design_for_the_peak_draws_its_rings_in_and_decodes(tmp_path, cli):
    path, start = tmp_path / "rings.json", dbicm.load_constellation("16qam")
    request = "--constellation", "16qam", "--length", 7200, "--rate", "3/4", "--generations", 4
    cli("design", "--rings", *request, "--output", path)
    scheme = dbicm.load_scheme(path)
    assert scheme.recommended["level_db"] == "max"
    assert abs(scheme.constellation).max() < 0.95 * abs(start).max()
    assert dbicm.simulate(scheme, esn0_db=12, max_codewords=20)[0].codeword_errors == 0
