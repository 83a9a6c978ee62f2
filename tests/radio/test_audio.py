# SPDX-License-Identifier: GPL-3.0-or-later
"""Real samples, `--symbol-rate` and `--search`, on the command line."""

import re
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile
from scipy.signal import welch

pytestmark = pytest.mark.usefixtures("empty_folder")

DATA = np.random.default_rng(0).bytes(900)
PRESET = ("--preset", "paper-16qam")


@pytest.fixture
def send(cli):
    Path("data").write_bytes(DATA)
    return lambda *flags, status=0: cli("tx", "data", *PRESET, "--sink", *flags, status=status)


@pytest.fixture
def hear(cli):
    def run(*flags):
        output = cli("rx", *PRESET, "--output", "copy", "--source", *flags)
        assert Path("copy").read_bytes() == DATA
        return output

    return run


def test_audio_fits_an_ssb_channel_and_is_found_again(send, hear):
    send("file:voice.wav", "--format", "audio", "--symbol-rate", "1.6k")
    rate, audio = wavfile.read("voice.wav")
    assert (rate, audio.ndim, audio.dtype) == (48000, 1, np.int16)
    frequencies, powers = welch(audio.astype(float), rate, nperseg=4096)
    assert powers[abs(frequencies - 1500) < 1050].sum() > 0.999 * powers.sum()
    assert "around 1500 Hz" in hear("file:voice.wav", "--symbol-rate", 1600)


@pytest.mark.parametrize("centre", [1130, -2100])  # the second is the lower sideband
@pytest.mark.parametrize("part", [np.uint8, np.int16, np.float32])
def test_another_programs_mono_wav_decodes(send, hear, centre, part):
    send("file:air", "--samples-per-symbol", 11025 / 800)
    samples = np.fromfile("air", np.complex64)
    audio = (samples * np.exp(2j * np.pi * centre / 11025 * np.arange(len(samples)))).real
    scale, zero = {np.uint8: (120, 128), np.int16: (30000, 0), np.float32: (1, 0)}[part]
    wavfile.write("ssb.wav", 11025, (audio * scale + zero).astype(part))
    assert f"around {abs(centre)} Hz" in hear("file:ssb.wav", "--symbol-rate", 800)
    hear("file:ssb.wav", "--symbol-rate", 800, "--lo-offset", -abs(centre))


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (0.5, -1)])
def test_audio_in_a_stereo_file_is_named_and_the_advice_works(send, hear, cli, gains):
    send("file:mono.wav", "--format", "audio", "--sample-rate", "8k", "--symbol-rate", 1600)
    rate, audio = wavfile.read("mono.wav")
    hiss = np.random.default_rng(1).normal(0, 20, (len(audio), 2))
    wavfile.write("stereo.wav", rate, (np.outer(audio, gains) + hiss).astype(np.int16))
    flags = "file:stereo.wav", "--symbol-rate", 1600
    assert "audio, give --search all" in cli("rx", *PRESET, "--source", *flags, status=1)
    hear(*flags, "--search", "all")


def test_a_real_sigmf_recording_is_valid_and_needs_no_flag(send, hear):
    send("sigmf:ssb", "--format", "ri16_le", "--symbol-rate", 2000, "--frequency", "14.1M")
    recording = sigmf.sigmffile.fromfile("ssb")
    recording.validate()
    assert np.isrealobj(recording.read_samples())
    assert recording.get_captures()[0]["core:frequency"] == 14.1e6 - 1500
    hear("sigmf:ssb")
    hear("sigmf:ssb", "--frequency", "14.1M")


def test_a_wav_of_i_and_q_is_searched_in_hertz(send, hear, cli):
    send("file:iq.wav", "--format", "wav", "--sample-rate", "960k", "--symbol-rate", "9600")
    rate, pairs = wavfile.read("iq.wav")
    moved = pairs @ [1, 1j] * np.exp(2j * np.pi * 41e3 / rate * np.arange(len(pairs)))
    wavfile.write("iq.wav", rate, np.column_stack([moved.real, moved.imag]).astype(np.int16))
    flags = ("file:iq.wav", "--symbol-rate", 9600)
    assert re.search(r"offset \+4(1000|0999) Hz", hear(*flags, "--search", "50k"))
    assert "--search" in cli("rx", *PRESET, "--source", *flags, "--search", "30k", status=1)


def test_the_pattern_crosses_at_a_high_rate(cli):
    rates = ("--sample-rate", "240k", "--symbol-rate", 2400)
    cli("tx", "--test-pattern", 4, *PRESET, "--sink", "sigmf:pattern", *rates)
    assert re.search(r"wrong codewords +0 +0", cli("rx", "--source", "sigmf:pattern"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["file:x", "--symbol-rate", "8k"], "needs --sample-rate"),
        (["file:x", "--symbol-rate", "8", "--sample-rate", "2M"], "250000 samples a symbol"),
        (
            ["file:x", "--symbol-rate", "8k", "--sample-rate", "48k", "--samples-per-symbol", 4],
            "contradicts",
        ),
        (["file:x", "--format", "audio"], "give --symbol-rate"),
        (["file:x", "--format", "audio", "--symbol-rate", "2k", "--lo-offset", -500], "fits only"),
        (["file:x", "--format", "wav"], "needs --sample-rate"),
        (["sigmf:x", "--format", "audio", "--symbol-rate", "2k"], "name it as file:PATH"),
    ],
)
def test_rates_that_cannot_be_are_refused(send, flags, message):
    assert message in send(*flags, status=1)
    assert [path.name for path in Path().iterdir()] == ["data"]


@pytest.mark.parametrize("channels", [1, 2])
def test_audio_is_reported_where_it_lies(cli, channels):
    Path("data").write_bytes(bytes(500))
    rates = "--preset", "short-2", "--symbol-rate", 1600
    cli("tx", "data", *rates, "--sink", "file:mono.wav", "--format", "audio")
    rate, mono = wavfile.read("mono.wav")
    wavfile.write("heard.wav", rate, np.tile(np.pad(mono, rate)[:, None], channels))
    report = cli("rx", *rates, "--source", "file:heard.wav", "--output", "copy")
    assert "offset +1500 Hz" in report and "mirrored" not in report
    level_db = 10 * np.log10(np.mean((mono / 2**15) ** 2))
    assert float(re.search(r"input (\S+) dBFS", report)[1]) == pytest.approx(level_db, abs=1.5)
