# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm.station` in a flowgraph, and `dbicm net` between two network namespaces."""

import gc
import io
import json
import os
import re
import signal
import struct
import weakref
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, dbicm, gr
from gnuradio.dbicm import presets
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.net import tun
from radio_bench import Bench
from support import command_line, noisy, run_to_end, wait_until

from benchmarks.net import hosts

LADDER = list(map(dbicm.preset, presets.family("short")))
RATE = 6e5


@contextmanager
def joined(near, far, esn0_db=30, wire=lambda flowgraph: None):
    flowgraph, voltage = gr.top_block(), (2 * 10 ** ((-12 - esn0_db) / 10)) ** 0.5
    for sender, receiver in {(near, far), (far, near)}:
        pace = blocks.throttle(gr.sizeof_gr_complex, RATE)
        flowgraph.connect(sender, pace, channels.channel_model(voltage, 0.002), receiver)
    wire(flowgraph)
    flowgraph.start()
    try:
        yield
    finally:
        flowgraph.stop()
        flowgraph.wait()


def station(schemes=LADDER, **options):
    return dbicm.station(schemes, RATE, level_db=-12, **options)


def test_packets_cross_both_ways_and_each_direction_climbs():
    near, far, random = station(), station(LADDER[::-1]), np.random.default_rng(0)
    packets = [random.bytes(size) for size in (0, 1, 1600, 50_000, 700)]
    for packet in packets:
        near.send(packet)
    with joined(near, far, 11):
        assert [far.receive(60) for _ in packets] == packets
        far.send(b"back")
        assert near.receive(60) == b"back"
        wait_until(lambda: {near.status()[f"{x}_scheme"] for x in ("tx", "rx")} == {"short-3"})
        assert near.status()["tx_margin_db"] == pytest.approx(
            11 - presets.needed_esn0_db(LADDER[2]), abs=0.5
        )
    assert near.receive() is None


def test_what_the_air_loses_is_resent():
    near, far = station(LADDER[1]), station(LADDER[1])
    packets = [b"%d" % n * 100 for n in range(300)]
    for packet in packets:
        near.send(packet)
    with joined(near, far, presets.needed_esn0_db(LADDER[1]) - 0.2):
        assert [far.receive(60) for _ in packets] == packets
    assert near.status()["resends"] > 0


def test_pdus_go_in_and_out():
    near, far, store = station(), station(resend=False), blocks.message_debug()
    strobe = blocks.message_strobe(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [4, 2])), 20)

    def wire(flowgraph):
        flowgraph.msg_connect(strobe, "strobe", near, "pdus")
        flowgraph.msg_connect(far, "pdus", store, "store")

    with joined(near, far, wire=wire):
        wait_until(lambda: store.num_messages() > 2)
    assert list(pmt.to_python(store.get_message(0))[1]) == [4, 2]


def test_a_station_that_hears_only_itself_says_so_and_send_times_out():
    alone = station()
    with joined(alone, alone):
        wait_until(lambda: alone.status()["condition"] == "echo")
        alone.send(bytes(100_000))
        with pytest.raises(TimeoutError, match=r"0\.05 s"):
            alone.send(b"more", timeout=0.05)
        alone.send(b"another flow", timeout=0, flow=1)
        assert alone.receive(0.3) is None


def test_it_ends_with_its_samples_and_is_freed():
    alone, flowgraph = station(), gr.top_block()
    flowgraph.connect(
        blocks.vector_source_c(noisy(np.zeros(50_000), 1)), alone, blocks.null_sink(8)
    )
    run_to_end(flowgraph)
    assert alone.status()["condition"] == "no peer"
    exchange = weakref.ref(alone._exchange)
    del alone, flowgraph
    gc.collect()
    assert exchange() is None


def test_the_model_needs_no_root(cli, tmp_path):
    cli("net", "--simulate", 11, "--seconds", 4, "--sample-rate", RATE, "--log", tmp_path / "log")
    lines = list(map(json.loads, (tmp_path / "log").read_text().splitlines()))
    assert any(line["rx_rate"] > 0 and line["condition"] == "connected" for line in lines)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "either --source and --sink"),
        ("--simulate 9 --ladder short-9", "short-9"),
        ("--simulate 9 --address 192.0.2.1", "with its network"),
        ("--simulate 9 --device a/b", "a name such as"),
        ("--source file:a --sink file:b --device absent7", "give --address"),
    ],
)
def test_a_wrong_request_is_refused(cli, flags, message):
    assert message in cli("net", *flags.split(), status=1)


def test_a_scan_of_tcp_ports_is_a_class_of_its_own():
    def class_of(protocol, flags=0, number=1):
        header = b"\x45" + bytes(8) + bytes([protocol]) + bytes(10)
        return tun.flow_of(header + struct.pack(">4xI5xB6x", number, flags)).traffic_class

    scan = {class_of(tun.TCP, tun.SYN), class_of(tun.TCP, tun.RST | tun.ACK, 0)}
    connection = {class_of(tun.TCP, flags) for flags in (tun.ACK, tun.SYN | tun.ACK, tun.RST)}
    assert len(scan) == len(connection) == 1
    assert len({*scan, *connection, class_of(tun.UDP), class_of(1)}) == 4


def test_without_root_it_says_how_to_get_a_device(monkeypatch):
    def refuse(*_):
        raise PermissionError(1, os.strerror(1))

    monkeypatch.setattr(tun.os, "open", refuse)
    with pytest.raises(
        OSError, match=r"sudo ip tuntap add dev dbicm0 mode tun user .* 192\.0\.2\.5/30"
    ):
        tun.Tun("dbicm0", "192.0.2.5/30")


@pytest.fixture
def two_hosts(tmp_path):
    if reason := hosts.unavailable():
        pytest.skip(reason)
    with hosts.two_hosts(tmp_path, 2e6) as both:
        yield both


def wait_for_link(*ends):
    wait_until(lambda: all(end.status()["condition"] == "connected" for end in ends))


def test_ping_and_tcp_cross_pipes_and_outlive_a_restart(two_hosts):
    near, far, air = two_hosts
    for host in (near, far):
        host.start_station(*air.flags(host))
    wait_for_link(near, far)
    assert len(near.ping("-c", 3, "-i", 0.1, "-w", 60, "-s", 4000, "-p", "a5")) >= 3
    assert hosts.transfer(near, far, 20_000_000)()[-1, 1] == 20_000_000

    far.station.send_signal(signal.SIGTERM)
    assert re.search(r"sending +short-", far.station.communicate(timeout=30)[0])
    assert far.station.returncode == 0
    wait_until(lambda: near.status()["condition"] == "no peer")
    far.start_station(*air.flags(far))
    assert near.ping("-c", 1, "-i", 0.1, "-w", 60)


def test_a_device_that_is_down_is_no_link_until_it_is_up(two_hosts):
    near, _, _ = two_hosts
    assert near.start("ip", "tuntap", "add", "dev", "idle0", "mode", "tun").wait() == 0
    words = command_line("net", "--simulate", 20, "--sample-rate", RATE, "--device", "idle0")
    report = near.start(*words, "--seconds", 0).communicate(timeout=60)[0]
    assert (
        "NOT CONNECTED: the device idle0 is down" in report and "ip link set dev idle0 up" in report
    )

    near.station = near.start(*words, "--log", near.log)
    wait_for_link(near)
    assert near.status()["device_up"] is False
    near.start("ip", "link", "set", "dev", "idle0", "up")
    wait_until(lambda: near.status()["device_up"])
    near.station.terminate()
    assert near.station.communicate(timeout=30)[0].startswith("Connected")


@pytest.mark.parametrize(
    "radio", ["soapy:driver=lime", "uhd:type=soapy,driver=dbicm_test,model=b200"]
)
def test_each_station_shares_one_radio_of_the_test_driver(
    two_hosts, driver_variables, tmp_path, radio
):
    near, far, _ = two_hosts
    benches = [Bench(tmp_path / name) for name in ("near", "far")]
    for side, host in enumerate((near, far)):
        benches[side].alter(radio, hears=benches[1 - side].air, exclusive=True, queue=2**14)
        frequencies = ("915M", "917M")[:: 1 - 2 * side]
        host.start_station(
            *("--source", radio, "--sink", radio, "--sample-rate", "2M"),
            *("--tx-frequency", frequencies[0], "--rx-frequency", frequencies[1]),
            **driver_variables,
            DBICM_TEST_BENCH=str(benches[side].folder),
        )
    wait_for_link(near, far)
    assert len(near.ping("-c", 3, "-i", 0.1, "-w", 60)) >= 3
    assert hosts.transfer(near, far, 1_000_000)()[-1, 1] == 1_000_000
    near.station.terminate()
    assert near.station.wait(30) == 0
    assert benches[0].state("closed") == (1,)


class NoDevice(io.BytesIO):
    def __init__(self, *_):
        super().__init__()


@pytest.mark.parametrize(("split", "warns"), [("916.25M", True), ("925M", False)])
def test_a_narrow_split_brings_a_warning(capsys, monkeypatch, split, warns):
    monkeypatch.setattr(tun, "Tun", NoDevice)
    radio = "--source", "file:none", "--sink", "file:none", "--sample-rate", "4M"
    radio += "--symbol-rate", "1M"
    main(["net", *radio, "--ladder", "peak-3", "--tx-frequency", "915M", "--rx-frequency", split])
    assert bool(re.search(r"peak-3 leaks .* only 3\d dB down", capsys.readouterr().err)) == warns
