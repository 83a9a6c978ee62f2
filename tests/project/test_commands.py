# SPDX-License-Identifier: GPL-3.0-or-later
"""What all commands share: spelling, Ctrl-C, and a word when DBICM is not at work."""

import os
import select
import signal
import subprocess
import time
from pathlib import Path

import pytest
from gnuradio.dbicm.cli import build_parser, main
from support import command_line, wait_until


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("flag", "text", "value"),
    [
        ("frequency", "915M", 915e6),
        ("frequency", "2.4G", 2.4e9),
        ("frequency", "433.92 MHz", 433.92e6),
        ("sample_rate", "250k", 250e3),
        ("sample_rate", "2.048Msps", 2.048e6),
        ("gain", "-1.5", -1.5),
        ("repeat", "1e6", 10**6),
        ("repeat", "1.5k", 1500),
        ("repeat", "9007199254740993", 2**53 + 1),
    ],
)
def test_numbers_as_they_are_typed(flag, text, value):
    words = ["tx", "f", "--sink", "file:x", f"--{flag.replace('_', '-')}={text}"]
    parsed = getattr(build_parser().parse_args(words), flag)
    assert (parsed, type(parsed)) == (value, type(value))


@pytest.mark.parametrize(
    "word", ["--frequency=915m", "--gain=", "--repeat=1.5", "--repeat=1e999999"]
)
def test_a_doubtful_number_is_refused(word, capsys):
    with pytest.raises(SystemExit):
        main(["tx", "f", "--sink", "file:x", word])
    assert f"{word.partition('=')[2]!r} is not a" in capsys.readouterr().err


def test_names_as_they_are_typed(cli):
    typed = cli(
        "info", "--code", "DVB-S2-Short-1/2", "--constellation", "16-QAM", "--delays", "Auto"
    )
    assert typed == cli(
        "info", "--code", "dvbs2-short-1/2", "--constellation", "16qam", "--delays", "auto"
    )
    sweep = ["--ebn0", 9, "--max-codewords", "2e0", "--channel", "Rayleigh"]
    assert "bicm" in cli("ber", "--preset", "Paper-16-QAM", "--decoder", "BICM, Windowed", *sweep)


def test_a_file_keeps_its_name(cli):
    Path("QPSK").write_text("1,0\n-1,0\n")
    assert "2 custom points" in cli("info", "--code", "dvbs2-short-1/2", "--constellation", "QPSK")


@pytest.mark.parametrize(
    ("words", "warns"), [([], True), (["--delays", "auto"], False), (["--decoder", "bicm"], False)]
)
def test_a_scheme_with_no_delays_is_called_bicm(capsys, words, warns):
    scheme = ["--code", "dvbs2-short-1/2", "--constellation", "16qam"]
    assert main(["ber", *scheme, "--ebn0", "9", "--max-codewords", "2", *words]) == 0
    assert capsys.readouterr().err.count("--delays auto") == warns


def is_at_work(process, threads):
    """Past its imports, by its threads or by the time that it has used."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    names = [path.read_text() for path in Path(f"/proc/{process.pid}/task").glob("*/comm")]
    if threads:
        return any(name.startswith("dbicm_") for name in names)
    return int(fields[11]) > 2 * os.sysconf("SC_CLK_TCK")


@pytest.mark.parametrize(
    ("words", "in_a_flowgraph"),
    [
        ("demo big", True),
        ("tx small --preset paper-16qam --sink file:pipe", True),
        ("tx --test-pattern 9 --preset paper-16qam --sink file:pipe", True),
        ("rx --preset paper-16qam --source file:/dev/zero", True),
        ("ber --preset paper-32apsk --ebn0 7 --max-codewords 1M --workers 1", False),
        ("design --constellation 64qam --length 64800 --rate 1/2 --output s.json", False),
        ("reproduce --workers 1", False),
    ],
)
def test_ctrl_c_never_looks_like_success(words, in_a_flowgraph):
    Path("big").write_bytes(bytes(10**8))
    Path("small").write_bytes(bytes(10**4))
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)  # it never reads, so `tx` must wait
    writer = os.open("pipe", os.O_WRONLY)
    process = subprocess.Popen(
        command_line(*words.split()),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's job ignores it
    )
    try:
        wait_until(lambda: is_at_work(process, in_a_flowgraph))
        if "file:pipe" in words:
            wait_until(lambda: not select.select([], [writer], [], 0)[1])  # the pipe is full
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    finally:
        process.kill()
        os.close(reader)
        os.close(writer)
    assert process.returncode in (1, 130), errors
    assert "Traceback" not in errors
    assert not any(word in output for word in ("Sent", "intact", "damaged", "written"))


def test_ctrl_c_in_a_finaliser_is_not_lost(monkeypatch, capsys):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    def work(_):
        Interrupted()
        time.sleep(20)
        print("done")

    monkeypatch.setattr("gnuradio.dbicm.cli.info.run", work)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["info"]) == 130
    finally:
        signal.signal(signal.SIGINT, usual)
    assert capsys.readouterr() == ("", "dbicm info: interrupted\n")


def test_a_sweep_draws_its_own_plot(cli, capsys):
    sweep = ["ber", "--preset", "paper-16qam", "--ebn0", "2,2.2", "--max-codewords", "5"]
    cli(*sweep, "--workers", "1", "--output", "r.csv", "--plot", "r.png")
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    for wrong, cause in [([], "needs a file as --output"), (["--output", "s.csv"], "must end in")]:
        assert main([*sweep, *wrong, "--plot", "r.jpg"]) != 0
        assert cause in capsys.readouterr().err
    assert not Path("s.csv").exists()
