# SPDX-License-Identifier: GPL-3.0-or-later
"""A Python function as the decoder."""

import runpy
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm.engines.reference.ldpc import SumProduct
from gnuradio.dbicm.scheme.decoders import back_and_forth, flooding
from support import ROOT, noisy, payload, run_to_end, source_of, through

from benchmarks.engines.agreement import Trial, measure

both_engines = pytest.mark.parametrize("engine", ["fast", "reference"])
SCHEME = dbicm.Scheme("wifi-648-1/2", "16qam", [0, 1, 0, 1], frame_slots=12)


def signal(ebn0_db, codewords=30, scheme=SCHEME):
    bits, noise_power = payload(scheme, codewords), scheme.noise_power(ebn0_db)
    return bits, noisy(dbicm.transmit(scheme, bits), noise_power), noise_power


def receive(decoder, ebn0_db=3.2, codewords=30, **settings):
    return dbicm.receive(SCHEME, *signal(ebn0_db, codewords)[1:], decoder=decoder, **settings)


@both_engines
@pytest.mark.parametrize("window", [2, 4])
def test_algorithm_1_as_a_function_is_the_built_in_decoder(engine, window):
    # With one iteration, since the built-in one iterates only once its window is full.
    settings = {"window": window, "iterations": 1, "ldpc_iterations": 20, "engine": engine}
    own, built_in = (receive(d, 2.8, **settings) for d in (back_and_forth, "windowed"))
    assert 0 < own.ok.sum() < 30
    assert own == built_in


def test_flooding_as_a_function_is_id():
    settings = {"window": 2, "ldpc_iterations": 5, "codewords": 300}
    own, built_in = (receive(decoder, **settings) for decoder in (flooding, "id"))
    assert 0.2 < built_in.ok.mean() < 0.9
    assert np.mean(own.ok == built_in.ok) > 0.97


def forward(window):
    for codeword in window:
        if codeword.demap():
            codeword.decode()


def newest_only(window):
    if window[-1].demap():
        window[-1].decode()


@pytest.mark.parametrize("decoder", [back_and_forth, forward])
def test_a_function_loses_nothing_to_stalled_visits(decoder):
    trial = Trial(SCHEME.replace(frame_slots=101), {"decoder": decoder, "iterations": 2})
    loss = measure(trial, 1000, 0, {}, {"ldpc_iterations": 50})
    assert loss.db < 0.03 + 2 * loss.standard_error_db


@both_engines
def test_one_that_never_returns_is_conventional_decoding(engine):
    own, built_in = (receive(d, 2.8, 22, engine=engine) for d in (newest_only, "conventional"))
    first_visits = own.demapper_passes == built_in.demapper_passes
    assert np.array_equal(own.ok[first_visits], built_in.ok[first_visits])
    assert first_visits.sum() >= 20  # the last of a frame is the newest until the window is empty


@both_engines
def test_it_is_called_after_each_slot_and_until_a_frames_window_is_empty(engine):
    seen = []
    scheme = SCHEME.replace(frame_slots=5)
    got = dbicm.receive(
        scheme,
        *signal(20, 6, scheme)[1:],
        decoder=lambda window: seen.append([window.iterations, *(c.index for c in window)]),
        window=3,
        iterations=7,
        engine=engine,
    )
    assert [call[1:] for call in seen] == [[0], [0, 1], [1, 2], [2, 3], [3], [4], [4, 5], [5]]
    assert {call[0] for call in seen} == {7}
    # What it never visits comes out as the demapper's decisions.
    assert np.array_equal(got.bits, payload(scheme, 6)) and not got.ldpc_iterations.any()


@both_engines
def test_it_can_limit_iterations_and_read_every_llr(engine):
    seen = {}

    def brief(window):
        codeword = window[-1]
        if codeword.index not in seen:
            assert not codeword.llrs.any() and not codeword.extrinsic_llrs.any()
            assert codeword.demap() and not codeword.demap()
            codeword.decode(1)
            seen[codeword.index] = codeword.llrs, codeword.extrinsic_llrs

    got = receive(brief, 1, 3, engine=engine)
    assert got.ldpc_iterations.tolist() == [1, 1, 1]
    signs = 1 - 2.0 * SCHEME.code.encode(payload(SCHEME, 3).reshape(3, -1))
    llrs, extrinsic = np.swapaxes([*seen.values()], 0, 1) * signs
    assert np.mean(llrs > 0) > 0.75 and np.mean(extrinsic) > 0.05


def damped(window, how):
    for codeword in [*window, *reversed(window)]:
        if codeword.demap():
            codeword.decode()
            how(codeword)


def assign(codeword):
    codeword.extrinsic_llrs = 0 * codeword.extrinsic_llrs


def multiply(codeword):
    codeword.extrinsic_llrs *= 0


def in_place(codeword):
    codeword.extrinsic_llrs[:] = 0


@both_engines
def test_neighbours_hear_the_llrs_that_it_assigns(engine):
    def heard(how):
        seen = []

        def decoder(window):
            damped(window, how)
            seen.append(window[-1].llrs)

        assert not receive(decoder, 0, 3, engine=engine, ldpc_iterations=3).ok.any()
        return seen[1]

    alone = []
    receive(lambda w: w[-1].demap() and alone.append(w[-1].llrs), 0, 3, engine=engine)
    assert abs(heard(lambda codeword: None) - alone[1]).max() > 0.3
    for how in (assign, multiply, in_place):
        assert abs(heard(how) - alone[1]).max() < 0.2


@both_engines
def test_assigned_demapper_llrs_are_decoded_and_never_compound(engine):
    sizes = []

    def erased(window):
        for codeword in [*window, *reversed(window)]:
            if codeword.demap():
                sizes.append(np.mean(codeword.llrs != 0))
                codeword.llrs *= 0
                codeword.decode()

    assert not receive(erased, 8, 5, engine=engine).ok.any()
    assert min(sizes) > 0.9


@both_engines
def test_a_decoder_of_its_own_can_replace_ours(engine):
    def own(window):
        for codeword in [*window, *reversed(window)]:
            if codeword.demap():
                decoder = SumProduct(SCHEME.code.parity_check)
                decoder.decode(codeword.llrs.astype(float), 30)
                codeword.extrinsic_llrs = decoder.extrinsic

    got = receive(own, 5, 12, engine=engine, soft=True)
    assert got.ok.all() and not got.ldpc_iterations.any()
    assert np.array_equal(got.bits, payload(SCHEME, 12))
    assert np.mean(np.sign(got.llrs) == np.sign(got.extrinsic_llrs)) > 0.9


def test_likelihoods_take_a_function_too():
    bits, symbols, noise_power = signal(5)
    rows = -(abs(symbols[:, None] - SCHEME.constellation) ** 2) / noise_power
    assert np.array_equal(dbicm.receive_likelihoods(SCHEME, rows, decoder=forward).bits, bits)


def generator(window):
    yield


@both_engines
@pytest.mark.parametrize(
    ("decoder", "error", "words"),
    [
        (lambda window: 1 / 0, ZeroDivisionError, "division"),
        (lambda w: setattr(w[0], "extrinsic_llrs", np.zeros(7)), ValueError, r"\(7,\).* 648"),
        (lambda w: setattr(w[0], "llrs", np.full(648, np.nan)), ValueError, "NaN for bit 0"),
        (lambda w: w[0].extrinsic_llrs.fill(np.nan), ValueError, "NaN for bit 0"),
        (lambda window: window[0].decode(0), ValueError, "iterations is 0"),
    ],
)
def test_its_errors_reach_the_caller_with_its_name(engine, decoder, error, words):
    with pytest.raises(error, match=words) as caught:
        receive(decoder, engine=engine)
    assert caught.value.__notes__ == ["This came from the decoder <lambda>()."]


@both_engines
def test_a_codeword_that_was_kept_refuses_to_work(engine):
    kept = []
    with pytest.raises(ValueError, match=r"codeword 0 .* has left the window"):
        receive(lambda window: (kept.append(window[0]), kept[0].demap()), engine=engine)
    with pytest.raises(ValueError, match="outside a call"):
        kept[-1].decode()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: receive(lambda: None), r"is called as decoder\(window\)"),
        (lambda: receive(generator), "no yield"),
        (lambda: receive(forward, threads=2), "threads is 2"),
        (lambda: dbicm.link_rx(SCHEME, decoder=forward), "only receive"),
        (lambda: dbicm.exit_threshold(SCHEME, forward), "only receive"),
        (lambda: SCHEME.replace(recommended={"decoder": forward}), "only receive"),
    ],
)
def test_what_cannot_work_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_it_runs_in_a_flowgraph_as_on_arrays():
    _, symbols, noise_power = signal(2.8)
    decoder = partial(damped, how=lambda codeword: None)
    block = dbicm.receiver(SCHEME, noise_power, decoder=decoder, packed=False, budget=0)
    for _ in range(2):  # the second stream starts anew
        assert np.array_equal(through(symbols, block).data(), receive(decoder, 2.8).bits)
    assert block.decoder_error is None


@pytest.mark.parametrize("error", [KeyError("mine"), SystemExit(3)])
@pytest.mark.parametrize("endless", [False, True])
def test_an_exception_ends_the_flowgraph_and_keeps_what_was_decoded(capfd, error, endless):
    bits, symbols, noise_power = signal(8, 11 if endless else 7)

    def failing(window):
        if window[0].index == 6:
            raise error
        forward(window)

    source = blocks.vector_source_c(symbols.tolist(), True) if endless else source_of(symbols)
    block = dbicm.receiver(SCHEME, noise_power, decoder=failing, packed=False)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(source, block, sink)
    run_to_end(flowgraph, seconds=20)
    assert np.array_equal(sink.data(), bits[: 6 * SCHEME.code.k])
    assert block.decoder_error is error
    assert "in failing" in capfd.readouterr().err


@pytest.mark.parametrize("decoder", ["windowed", back_and_forth])
def test_the_status_says_when_the_budget_costs_a_codeword(decoder):
    _, symbols, noise_power = signal(3.4, 220)

    def statuses(budget):
        sink = through(symbols, dbicm.receiver(SCHEME, noise_power, decoder=decoder, budget=budget))
        found = [pmt.to_python(tag.value) for tag in sink.tags()]
        return np.array([[status["passed"], status["budget_limited"]] for status in found]).T

    (free, never), (passed, limited) = statuses(0), statuses(8)
    assert not never.any() and not (passed & limited).any()
    assert (free & ~passed).sum() > 20 and limited[free & ~passed].mean() > 0.95


def test_receptions_compare():
    assert receive("id", soft=True) == receive("id", soft=True) != receive("id")
    assert receive("id") not in (receive("bicm"), None)


def test_the_examples_schedule_beats_the_papers_on_its_channel(tmp_path):
    example = runpy.run_path(ROOT / "examples/own_schedule.py")
    paper, own = dbicm.simulate(
        example["SCHEME"],
        5.72,
        decoder=["windowed", example["short_visits"]],
        channel=example["phase_noise"],
        max_codewords=60,
    )
    assert own.fer < paper.fer / 2
    example["draw"](6.2, tmp_path / "picture.png")
    assert (tmp_path / "picture.png").stat().st_size > 10000
