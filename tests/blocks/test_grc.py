# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions and the examples, through GNU Radio Companion's own compiler."""

import os
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from gnuradio import dbicm, gr
from gnuradio.dbicm import presets
from gnuradio.dbicm.codes import standards
from gnuradio.dbicm.constellations import built_in
from gnuradio.grc.core.platform import Platform
from scipy.io import wavfile
from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
DEFINITIONS = {p.name: yaml.safe_load(p.read_text()) for p in (ROOT / "grc").glob("*.yml")}
# Runs a compiled flowgraph off screen, moves its sliders, and waits until data has crossed.
DRIVER = """
import importlib, os, sys, time
from PyQt5 import Qt
name, prepare, setup, crossed = sys.argv[1:]
application = Qt.QApplication([])
top = getattr(importlib.import_module(name), name)()
exec(prepare)
top.start()
if hasattr(top, "flowgraph_started"):  # probes wait for it in later releases
    top.flowgraph_started.set()
top.show()
exec(setup)
while not eval(crossed):
    application.processEvents()
    time.sleep(0.02)
top.stop()
top.wait()
if hasattr(top, "speaker"):
    top.speaker.close()
os._exit(0)
"""
# Beyond the code's floor, neither monitor of a fading example has seen an error in ten codewords.
BOTH_DECODE = """all(
    bits > 10 * top.delayed.code.k and wrong < 1e-4 * bits
    for wrong, bits in (m._tally.totals()[0] for m in (top.bicm_errors, top.dbicm_errors))
)"""


@pytest.fixture(scope="module")
def platform():
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    platform.build_library()
    return platform


def compile_example(path, folder):
    subprocess.run(["grcc", "-o", folder, path], check=True, capture_output=True, timeout=120)
    return (folder / f"{path.stem}.py").read_text()


def run_flowgraph(path, folder, setup, crossed, prepare=""):
    compile_example(path, folder)
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    command = [sys.executable, "-c", DRIVER, path.stem, prepare, setup, crossed]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=120)
    assert result.returncode == 0, result.stderr
    assert b"Traceback" not in result.stderr
    return (result.stdout + result.stderr).decode()


@pytest.mark.parametrize("path", [p for p in EXAMPLES if p.stem.startswith("usrp")], ids=str)
def test_the_radio_examples_compile(tmp_path, path):
    assert "dbicm.link_" in compile_example(path, tmp_path)


@pytest.mark.parametrize(
    "path", [p for p in EXAMPLES if not p.stem.startswith(("usrp", "audio", "send"))], ids=str
)
def test_the_other_examples_run(tmp_path, path):
    setup, crossed = {
        "first_link": ("top.set_ebn0_db(5.5)", "top.errors.widget._cells[1][1].text()[1:]"),
        "three_decoders": (
            "top.set_ebn0_db(5.2)",
            "'e-0' in top.chart.widget.texts[2].toPlainText()",
        ),
        "flat_fading": ("", BOTH_DECODE),
        "ofdm": ("", BOTH_DECODE),
        "ladder": (
            "top.set_mean_db(25)",
            "top.monitor.widget._details.text().startswith('short-5')",
        ),
        "two_antennas": ("", "'Delivering' in top.monitor.widget._banner.text()"),
        "radio_link": ("top.set_esn0_db(14)", "'Delivering' in top.monitor.widget._banner.text()"),
    }[path.stem]
    prepare = {"flat_fading": "top.set_ebn0_db(10)", "ofdm": "top.set_esn0_db(15.3)"}
    run_flowgraph(path, tmp_path, setup, crossed, prepare.get(path.stem, ""))


def test_the_file_example_copies_a_file(tmp_path):
    data = np.random.default_rng(0).bytes(3_000_001)
    (tmp_path / "photo.jpg").write_bytes(data)
    compile_example(ROOT / "examples/send_file.grc", tmp_path)
    subprocess.run([sys.executable, "send_file.py"], cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "copy.jpg").read_bytes() == data


@pytest.mark.parametrize(
    ("name", "setup", "crossed"),
    [
        ("first_link", "top.set_ebn0_db(7)", "top.counts.nitems_read(1) > 20"),
        ("three_decoders", "top.set_ebn0_db(6.5)", "top.fer.nitems_read(2) > 20"),
        ("radio_link", "top.set_esn0_db(14)", "top.status and top.status['packets'] > 10"),
    ],
)
def test_the_flowgraphs_of_the_first_release_run(tmp_path, name, setup, crossed):
    run_flowgraph(ROOT / f"tests/data/flowgraphs/{name}.grc", tmp_path, setup, crossed)


def test_a_python_module_can_hold_the_decoder(tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples/first_link.grc").read_text())
    source = "calls = []\ndef decoder(w):\n    calls.append([c.decode() for c in w if c.demap()])"
    receiver = next(block for block in flowgraph["blocks"] if block["id"] == "dbicm_receiver")
    receiver["parameters"] |= {"decoder": "function", "function": "mine.decoder"}
    module = {"name": "mine", "id": "epy_module", "parameters": {"source_code": source}}
    flowgraph["blocks"].append(module | {"states": receiver["states"]})
    (tmp_path / "first_link.grc").write_text(yaml.safe_dump(flowgraph))
    crossed = "sum(map(any, sys.modules['first_link_mine'].calls)) > 5"
    run_flowgraph(tmp_path / "first_link.grc", tmp_path, "", crossed)


def test_the_audio_example_hears_what_it_says(tmp_path):
    """WAV files stand in for the sound card: one run speaks, and the next listens."""
    for run, (heard, said) in enumerate([("silence.wav", "said.wav"), ("said.wav", "again.wav")]):
        flowgraph = yaml.safe_load((ROOT / "examples/audio_link.grc").read_text())
        blocks = {block["name"]: block for block in flowgraph["blocks"]}
        assert (blocks["speaker"]["id"], blocks["microphone"]["id"]) == (
            "audio_sink",
            "audio_source",
        )
        blocks["speaker"] |= {
            "id": "blocks_wavfile_sink",
            "parameters": {"file": said, "samp_rate": "48000"},
        }
        blocks["microphone"] |= {
            "id": "blocks_wavfile_source",
            "parameters": {"file": heard, "repeat": "False"},
        }
        (tmp_path / "audio_link.grc").write_text(yaml.safe_dump(flowgraph))
        wavfile.write(tmp_path / "silence.wav", 48000, np.zeros(99, np.int16))
        crossed = ["top.speaker.nitems_read(0) > 1e6", "top.link_rx.status()['packets']"][run]
        prepare = "top.link_tx.send(b'text')"
        run_flowgraph(tmp_path / "audio_link.grc", tmp_path, "", crossed, prepare)


def test_the_headless_example_runs():
    assert b"intact" in subprocess.check_output([sys.executable, ROOT / "examples/send_bytes.py"])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_help_explains_every_port_and_parameter(name):
    block = DEFINITIONS[name]
    assert block["category"] == "[DBICM]"
    labels = [p["label"] for p in block["parameters"] if p["id"] not in ("preset", "points")]
    labels = ["Symbol Rate" if "scheme_facts" in label else label for label in labels]
    assert all(line.endswith((".", ":")) for line in block["documentation"].splitlines() if line)
    for label in ["Input", "Output", "Parameters", *labels]:
        assert label.endswith("File") or f"{label}:" in block["documentation"]


def test_a_block_shows_a_presets_name():
    assert str(dbicm.preset("peak-3")) == "peak-3"
    assert str(dbicm.preset("peak-3", delays=None)) == "16pt r=3/4, 0000"


def test_the_drop_downs_list_every_name():
    options = {
        p["id"]: p.get("options") for p in DEFINITIONS["dbicm_scheme.block.yml"]["parameters"]
    }
    assert options["preset"] == list(presets.NAMES)
    assert options["code"] == ["file", "nr", *standards.names()]
    assert options["constellation"] == ["file", "points", *built_in.names()]


def place(platform, kind, **parameters):
    """Returns a block, in a flowgraph that also has a scheme block with the default ID."""
    flowgraph = platform.make_flow_graph()
    options = flowgraph.options_block.params  # whose defaults differ between releases of GRC
    options["output_language"].set_value("python")
    options["generate_options"].set_value("qt_gui")
    for index, key in enumerate(dict.fromkeys(["scheme", kind])):
        block = flowgraph.new_block(f"dbicm_{key}")
        block.params["id"].set_value(f"dbicm_{key}_{index}")
    for name, value in parameters.items():
        block.params[name].set_value(str(value))
    flowgraph.rewrite()
    flowgraph.validate()
    return block


def complaints(block):
    return [text for _, text in block.iter_error_messages() if "not connected" not in text]


def test_the_scheme_block_generates_what_it_shows(platform, tmp_path):
    own = dbicm.Scheme("dvbs2-short-1/2", [1, 1j, -1j, -1], [0, 1], "identity", 9, False)
    own.save(tmp_path / "s.json")
    own.code.save(tmp_path / "c.alist")
    (tmp_path / "p.csv").write_text("1,0\n0,1\n0,-1\n-1,0\n")
    (tmp_path / "base.txt").write_text("2 -1 1 0\n-1 3 0 0\n")
    lifted = dbicm.load_code(tmp_path / "base.txt", circulant_size=8)
    parts = {"source": "parts", "delays": [0, 1], "interleaver": "identity", "scramble": False}
    parts |= {"frame_slots": 9, "code_file": tmp_path / "c.alist"}
    for parameters, expected in [
        ({"preset": "paper-16qam", "signal": "bicm"}, dbicm.preset("paper-16qam", delays=None)),
        ({"source": "parts"}, dbicm.preset("paper-32apsk", delays="auto")),
        ({"source": "file", "file": tmp_path / "s.json"}, own),
        (parts | {"code": "dvbs2-short-1/2", "constellation": "points"}, own),
        (
            {"source": "parts", "code": "nr", "base_graph": 2, "constellation": "16qam-nr"}
            | {"information_bits": 1000, "sent_bits": "2*1000"},
            dbicm.Scheme("nr-bg2-1000-2000", "16qam-nr", "auto"),
        ),
        (
            parts
            | {"code": "file", "code_file": tmp_path / "base.txt", "circulant_size": 8}
            | {"constellation": "points"},
            own.replace(code=lifted),
        ),
        (
            parts
            | {"code": "file", "constellation": "file", "constellation_file": tmp_path / "p.csv"},
            own,
        ),
    ]:
        block = place(platform, "scheme", **parameters)
        assert not complaints(block)
        assert block.parent_flowgraph.namespace[block.name] == expected
        assert eval(block.get_var_make().split(" = ", 3)[3]) == expected
        assert eval(block.get_callbacks()[0].removeprefix(f"self.set_{block.name}")) == expected


def test_the_scheme_dialog_shows_the_bit_rate_and_the_required_esn0(platform):
    label = place(platform, "scheme", preset="peak-2", symbol_rate=2e6).params["symbol_rate"].name
    assert "4 Mbit/s" in label and "Es/N0 5.5 dB" in label


@pytest.mark.parametrize("name", DEFINITIONS)
def test_every_parameter_that_can_hold_a_variable_has_a_callback(name):
    callbacks = " ".join(DEFINITIONS[name]["templates"]["callbacks"])
    for parameter in DEFINITIONS[name]["parameters"]:
        if parameter["dtype"] not in ("enum", "gui_hint") and parameter["id"] != "symbol_rate":
            assert re.search(rf"\${{[^}}]*\b{parameter['id']}\b", callbacks), parameter["id"]


def test_a_live_change_works_or_is_reported(tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples/radio_link.grc").read_text())
    blocks = {block["name"]: block for block in flowgraph["blocks"]}
    blocks["scheme"]["parameters"] |= {"preset": "short-2", "frame_slots": "slots"}
    blocks["link_rx"]["parameters"] |= {"window": "span"}
    for name, value in (("slots", "100"), ("span", "5")):
        variable = {"name": name, "parameters": {"value": value}}
        flowgraph["blocks"].append(blocks["samp_rate"] | variable)
    (tmp_path / "radio_link.grc").write_text(yaml.safe_dump(flowgraph))
    setup = "top.set_slots(50); [top.set_span(own) for own in (5, 6, 7)]"
    crossed = "top.link_rx._schemes[0].frame_slots == 50 and top.link_rx.status()['packets'] > 50"
    said = run_flowgraph(tmp_path / "radio_link.grc", tmp_path, setup, crossed)
    assert said.count("needs a restart") == 1 and "window was changed to 6" in said


@pytest.mark.parametrize("kind", [d["id"].removeprefix("dbicm_") for d in DEFINITIONS.values()])
def test_every_block_works_with_its_defaults(platform, kind):
    block = place(platform, kind)
    assert not complaints(block)
    if kind != "scheme" and "gui_hint" not in block.params:  # the examples give those a window
        made = eval(block.templates.render("make"), block.parent_flowgraph.namespace)
        assert isinstance(made, getattr(dbicm, kind))
        names = {"self": SimpleNamespace(**{block.name: made})}
        for callback in block.get_callbacks():
            eval(callback, block.parent_flowgraph.namespace | names)
        assert not made._changed_arguments


@pytest.mark.parametrize(
    ("symbols", "octets", "kinds"),
    [(1, 0, ["complex"]), (0, 1, ["byte"]), (1, 1, ["complex", "byte"])],
)
def test_the_links_outputs_are_numbered_as_in_python(platform, symbols, octets, kinds):
    block = place(platform, "link_rx", symbol_output=bool(symbols), byte_output=bool(octets))
    shown = [(p.key, p.dtype) for p in block.sources if not p.hidden and p.domain == "stream"]
    assert shown == [(str(index), kind) for index, kind in enumerate(kinds)]


@pytest.mark.parametrize(("level", "given"), [("default", None), ("max", "max"), ("fixed", -12)])
def test_the_level_reaches_the_transmitter(platform, level, given):
    block = place(platform, "link_tx", level=level, level_db=-12)
    assert not complaints(block)
    namespace = block.parent_flowgraph.namespace
    made = eval(block.templates.render("make"), namespace)
    expected = dbicm.link_tx(namespace["dbicm_scheme_0"], level_db=given).level_db()
    assert made.level_db() == expected
    made.set_level_db(-30)
    eval(f"made.{block.templates.render('callbacks')[1]}")
    assert made.level_db() == expected


@pytest.mark.parametrize("noise_input", [False, True])
def test_the_noise_input_takes_the_place_of_the_noise_power(platform, noise_input):
    block = place(platform, "receiver", noise_input=noise_input, noise_power=0.1)
    assert not complaints(block)
    shown = [port.dtype for port in block.sinks if not port.hidden]
    assert shown == ["complex", "float" if noise_input else "message"]
    made = eval(block.templates.render("make"), block.parent_flowgraph.namespace)
    assert made.input_signature().min_streams() == 1 + noise_input
    eval(f"made.{block.templates.render('callbacks')[0]}")


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("scheme", {"source": "parts", "delays": [0, 1]}, "has 2 values, and needs 5"),
        ("scheme", {"source": "file", "file": "gone.json"}, "gone.json"),
        ("scheme", {"source": "file"}, "No file is chosen: choose one under File."),
        ("scheme", {"source": "parts", "code": "file"}, "choose one under Code File."),
        ("scheme", {"source": "parts", "constellation": "file"}, "under Constellation File."),
        ("scheme", {"source": "parts", "code": "nr", "base_graph": 2}, "K is 8448"),
        ("transmitter", {"scheme": "'paper-32apsk'"}, "dbicm.Scheme"),
        ("receiver", {"window": 1}, "window"),
        ("receiver", {"noise_power": -1}, "noise_power"),
        ("link_rx", {"samples_per_symbol": 1}, "samples_per_symbol"),
        ("link_tx", {"level": "fixed", "level_db": 3}, "level_db"),
    ],
)
def test_a_wrong_value_turns_the_block_red(platform, kind, parameters, message):
    assert message in " ".join(complaints(place(platform, kind, **parameters)))


@pytest.mark.parametrize(
    ("parts", "shown"),
    [
        (("dvbs2-normal-2/3", "32apsk-3/4", [0, 0, 1, 0, 1]), "32apsk r=2/3, 00101"),
        (("dvbs2-short-1/2", "4+12+16apsk-2/3"), "32apsk r=4/9, 00000"),
        (("nr-bg2-999-1600", "qpsk", [0, 12]), "qpsk r=0.62, 0,12"),
        (("wifi-648-1/2", "256qam-nr", [0] * 6 + [1, 1]), "256qam r=1/2 00000011"),
        (("wifi-648-5/6", "1024qam", [0] * 9 + [1]), "1024qam r=5/6, DBICM"),
        (("wifi-648-3/4", [1, 1j, -1j, -1]), "4pt r=3/4, 00"),
    ],
)
def test_blocks_show_the_rate_of_the_code(parts, shown):
    assert str(dbicm.Scheme(*parts)) == shown


def test_the_chart_writes_in_the_applications_font():
    """A font with no family becomes the first that is installed, which may be one of symbols."""
    script = """
from gnuradio import dbicm
from PyQt5 import Qt
application = Qt.QApplication([])
application.setFont(Qt.QFont("Chosen"))
chart = dbicm.error_chart(["a"]).widget
axes = (chart.getAxis(side).style["tickFont"] for side in ("left", "bottom"))
print(*(font.family() for font in (chart.texts[0].textItem.font(), *axes)))
"""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    families = subprocess.check_output([sys.executable, "-c", script], env=environment, timeout=60)
    assert families.split() == [b"Chosen"] * 3


MONITORED = """
from gnuradio import blocks, dbicm, gr
from PyQt5 import Qt
application, scheme = Qt.QApplication([]), dbicm.Scheme("dvbs2-short-1/2", "qpsk")
sent, received = [0] * 3600, [0] * 3600  # four codewords
received[0], received[899], received[2000] = 0b111, 0b1, 0b11111111
monitor, flowgraph = dbicm.error_monitor(scheme), gr.top_block()
for port, data in enumerate((sent, received)):
    flowgraph.connect(blocks.vector_source_b(data), (monitor, port))
flowgraph.run()
for _ in range(2):
    monitor.widget._refresh()
    print(*(cell.text() for row in monitor.widget._cells for cell in row))
    monitor.widget.findChild(Qt.QPushButton).click()
"""


def test_the_error_monitor_shows_whole_counts_and_rates_until_it_is_reset():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    shown = subprocess.check_output([sys.executable, "-c", MONITORED], env=environment, text=True)
    assert shown.split() == ["12", "28,800", "4.2e-04", "2", "4", "5.0e-01", "0", "0", "0", "0"]
