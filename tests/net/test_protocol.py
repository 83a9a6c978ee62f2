# SPDX-License-Identifier: GPL-3.0-or-later
"""Two state machines, through loss, delay, echoes, restarts and wrapping counters."""

import random
from collections import deque

import pytest
from gnuradio.dbicm.net.protocol import Protocol, frames, segments
from gnuradio.dbicm.net.protocol.fair_queue import FairQueue, Flow
from gnuradio.dbicm.net.protocol.frames import Quality, Segment, unpack
from gnuradio.dbicm.net.protocol.ladder import Modcod
from hypothesis import given
from hypothesis import strategies as st

MODCODS = [Modcod(10 + bits, 4 * bits, 1e5 * bits) for bits in range(1, 6)]
REPORT, TICK = 0.02, 0.005


class Pair:
    """The air keeps its order, as the link does. `loses` is asked for each frame."""

    def __init__(self, seed=0, delay=0.02, report=REPORT, **options):
        self.report = report
        self.random, self.options, self.delay = random.Random(seed), options, delay
        self.ends = [Protocol(MODCODS, self.report, self.random, **options) for _ in range(2)]
        self.air, self.got, self.sent = [deque(), deque()], [[], []], [[], []]
        self.loses, self.path_db, self.fails = lambda side: False, 30, lambda modcod: False
        self.now, self.echoes, self.reads, self.lost_segments = 0.0, False, True, 0
        self.credit, self.counts = [0, 0], [[0, 0], [0, 0]]

    def restart(self, side):
        self.ends[side] = Protocol(MODCODS, self.report, self.random, **self.options)

    def offer(self, side, size, flow=None, seconds=1e9, traffic_class=""):
        packet = b"%d %d " % (side, len(self.sent[side])) + self.random.randbytes(size)
        if taken := self.ends[side].offer(packet, self.now, seconds, Flow(flow, traffic_class)):
            self.sent[side].append(packet)
        return taken

    def run(self, seconds, each=lambda: None):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            each()
            for side in (0, 1):
                self._send(side)
                while self.air[side] and self.air[side][0][0] <= self.now:
                    self.ends[side].hear(self.air[side].popleft()[1], self.now)
                if self.reads:
                    self.got[side] += iter(self.ends[side].incoming.read, None)

    def _send(self, side):
        own, heard = (MODCODS[self.ends[x].ladder.modcod] for x in (side, 1 - side))
        self.counts[side][0] += 1
        self.counts[side][1] += self.fails(heard)
        quality = Quality(heard.fingerprint, self.path_db - heard.cost_db, *self.counts[side])
        self.credit[side] = min(self.credit[side], 0) + own.bytes_a_second * TICK
        for frame in self.ends[side].frames(self.now, self.credit[side], quality):
            self.credit[side] -= len(frame)
            if self.echoes:
                self.air[side].append((self.now + self.delay, frame))
            if self.loses(side) or self.path_db < own.cost_db or self.fails(own):
                self.lost_segments += isinstance(unpack(frame).body, Segment)
            else:
                self.air[1 - side].append((self.now + self.delay, frame))


def is_in_order_and_once(got, sent):
    remaining = iter(sent)
    return all(packet in remaining for packet in got)


SEEDS, DELAYS = st.integers(0, 2**32), st.floats(0, 0.3)
FIRST_NUMBERS = st.sampled_from([0, 2**31 - 20, 2**32 - 20])


@given(SEEDS, DELAYS, st.floats(0, 0.5), FIRST_NUMBERS, st.booleans())
def test_all_arrives_in_order_and_only_the_lost_is_resent(seed, delay, loss, first, echoes):
    pair = Pair(seed, delay, first_number=first)
    pair.loses, pair.echoes = lambda side: pair.random.random() < loss, echoes
    for side in [0, 1] * 40:
        pair.offer(side, pair.random.choice([0, 50, 1595, 5000]))
    pair.run(3)
    pair.loses = lambda side: False
    pair.run(4)
    assert pair.got == pair.sent[::-1]
    assert sum(end.resends for end in pair.ends) == pair.lost_segments


EVENTS = st.sampled_from(["restart", "outage", "one way", "stranger", "calm"])


@given(
    SEEDS,
    DELAYS,
    FIRST_NUMBERS,
    st.booleans(),
    st.lists(st.tuples(EVENTS, st.integers(0, 1), st.floats(0, 1)), max_size=8),
)
def test_nothing_arrives_twice_or_comes_back_whatever_happens(seed, delay, first, resend, events):
    pair = Pair(seed, delay, first_number=first, resend=resend)
    pair.echoes = True

    def traffic():
        pair.offer(pair.random.randrange(2), pair.random.choice([9, 2000]), seconds=0.05)

    for event, side, seconds in events:
        pair.loses = lambda sender, e=event, s=side: (
            e == "outage" or (e == "one way" and sender == s) or pair.random.random() < 0.1
        )
        away = pair.ends[side]
        if event in ("restart", "stranger"):
            pair.restart(side)
        pair.run(seconds, traffic)
        if event == "stranger":  # another station took its place for a while
            pair.ends[side] = away
    pair.loses = lambda side: False
    pair.run(2 + 6 * delay)
    for side in (0, 1):
        pair.offer(side, 10)
    pair.run(1 + 3 * delay)
    has_stranger = any(event == "stranger" for event, *_ in events)
    for got, sent in zip(pair.got, pair.sent[::-1], strict=True):
        assert got[-1] == sent[-1]
        assert len(set(got)) == len(got) and set(got) <= set(sent)
        assert has_stranger or is_in_order_and_once(got, sent)  # two senders have no one order


def test_an_outage_loses_nothing_and_is_told():
    pair = Pair()
    pair.run(1, lambda: pair.offer(0, 1400, seconds=0.1))
    pair.loses = lambda side: side == 0
    pair.run(5, lambda: pair.offer(0, 1400, seconds=0.1))
    assert [end.condition(pair.now) for end in pair.ends] == ["one way", "no peer"]
    assert pair.ends[0].queue.size < 0.12 * MODCODS[-1].bytes_a_second
    pair.loses = lambda side: False
    pair.run(1.5)
    assert pair.got[1] == pair.sent[0]


def test_its_own_echo_is_no_peer():
    pair = Pair()
    pair.loses, pair.echoes = lambda side: True, True
    pair.offer(0, 10)
    pair.run(2)
    assert (pair.ends[0].condition(pair.now), pair.got) == ("echo", [[], []])


def test_a_live_sender_never_resends():
    pair = Pair(resend=False)
    pair.run(1)
    pair.loses = lambda side: pair.random.random() < 0.1
    pair.run(3, lambda: pair.offer(0, 2000))
    pair.run(0.5)
    assert pair.ends[0].resends == 0
    assert len(pair.got[1]) == pytest.approx(0.81 * len(pair.sent[0]), rel=0.1)
    assert is_in_order_and_once(pair.got[1], pair.sent[0])


@given(SEEDS, DELAYS, st.floats(0, 0.5), FIRST_NUMBERS, st.floats(0, 1))
def test_a_live_sender_counts_each_packet_that_the_air_loses(seed, delay, loss, first, outage):
    pair = Pair(seed, delay, first_number=first, resend=False)
    pair.run(0.5 + 3 * delay)
    for seconds, share in ((outage / 4, 1), (0.5, loss), (outage, 1)):
        pair.loses = lambda side, share=share: pair.random.random() < share
        pair.run(seconds, lambda: pair.offer(0, pair.random.choice([0, 50, 4000]), seconds=0.05))
    pair.loses = lambda side: False
    pair.run(2 + 4 * delay)
    assert len(pair.got[1]) + pair.ends[0].dropped == len(pair.sent[0])
    assert (pair.ends[0].pending, pair.ends[1].dropped) == (0, 0)


def test_a_slow_reader_of_a_live_sender_counts_what_it_loses():
    pair = Pair(resend=False)
    pair.reads = False
    pair.run(10, lambda: pair.offer(0, 1400))
    pair.run(1)
    pair.reads = True
    pair.run(TICK)
    assert pair.ends[0].dropped == 0 < pair.ends[1].dropped == len(pair.sent[0]) - len(pair.got[1])
    assert pair.got[1][-1] == pair.sent[0][-1]


def test_a_peer_that_gives_no_count_is_not_taken_to_lose_all(monkeypatch):
    monkeypatch.setattr(segments.Incoming, "receipt", 0)
    pair = Pair(resend=False)
    pair.run(1, lambda: pair.offer(0, 100))
    pair.run(1)
    assert (pair.got[1], pair.ends[0].dropped, pair.ends[0].pending) == (pair.sent[0], 0, 0)


def test_packets_that_waited_behind_a_gap_in_a_restarted_peer_are_counted():
    pair = Pair()
    pair.run(1)
    sender, hear = pair.ends[0], pair.ends[1].incoming.hear
    pair.ends[1].incoming.hear = lambda segment: segment.number and hear(segment)
    for _ in range(10):
        pair.offer(0, 100)
    pair.run(1)
    pair.restart(1)
    pair.run(2)
    assert (pair.got[1], sender.dropped, sender.pending) == ([], 10, 0)


def test_on_a_slow_link_a_restarted_peer_is_soon_heard():
    pair = Pair(delay=0.5, report=2)
    pair.run(10)
    pair.restart(1)
    pair.offer(1, 10)
    pair.run(4 * pair.report + 3 * pair.delay)
    assert pair.got[0] == pair.sent[1]


def test_a_slow_reader_holds_the_sender_up():
    pair = Pair()
    pair.reads = False
    pair.run(20, lambda: [pair.offer(0, 1500, seconds=0.1) for _ in range(2)])
    most = segments.MOST_UNREAD_BYTES + frames.WINDOW * frames.MOST_SEGMENT_BYTES
    assert sum(map(len, pair.sent[0])) < 1.05 * most
    pair.reads = True
    pair.run(1)
    assert pair.got[1] == pair.sent[0]


def test_a_light_flow_passes_a_heavy_one():
    pair = Pair()
    pair.run(2, lambda: [pair.offer(0, 1400, "bulk", 0.2) for _ in range(3)])
    assert not pair.offer(0, 1400, "bulk", 0.19)
    assert pair.offer(0, 60, "ping", 0.2)
    pair.run(pair.delay + 3 * TICK)
    assert pair.sent[0][-1] in pair.got[1]


@pytest.mark.parametrize("scan_class", ["UDP", ""])
def test_a_scan_starves_no_flow(scan_class):
    pair = Pair()
    pair.run(2)
    for number in range(3000):
        pair.offer(0, 0, number, traffic_class=scan_class)
    pair.offer(0, 60, "ping")
    ping = pair.sent[0][-1]
    pair.run(
        0.1 if scan_class else 1,
        lambda: [pair.offer(0, 0, object(), 0.2, scan_class) for _ in range(100)],
    )
    assert ping in pair.got[1]


def test_a_full_class_leaves_room_for_the_others():
    queue = FairQueue()
    while queue.has_room(flow := Flow(len(queue), "UDP"), 1000):
        queue.add(b"x", flow, 1)
    assert queue.has_room(Flow("ping"), 1000)


def test_a_packet_touches_no_flow_but_its_own():
    class Name:
        touched = 0

        def __hash__(self):
            Name.touched += 1
            return id(self)

    queue = FairQueue()
    for _ in range(1000):
        queue.add(b"x", Flow(Name()), 1)
    Name.touched = 0
    queue.add(b"x", Flow(Name()), 1)
    assert queue.take(0) == b"x" and Name.touched < 10
    assert (queue.take(2), queue.expired, queue.size) == (None, 1000, 0)


def test_the_ladder_follows_the_path():
    pair = Pair()
    for path_db, modcod in [(30, 4), (13, 2), (16.3, 2), (16.6, 3), (16.3, 3), (5, 0), (21, 4)]:
        pair.path_db = path_db
        pair.run(5)
        assert [end.ladder.modcod for end in pair.ends] == [modcod] * 2
        assert pair.ends[0].ladder.margin_db == pytest.approx(path_db - MODCODS[modcod].cost_db)


@pytest.mark.parametrize(("share", "usual"), [(1, 2), (0.5, 2), (0.08, 4)])
def test_it_backs_off_where_the_margin_lies_but_not_for_a_few_losses(share, usual):
    pair, modcods = Pair(), []
    pair.fails = lambda modcod: modcod.cost_db > 12 and pair.random.random() < share
    pair.run(60, lambda: modcods.append(pair.ends[0].ladder.modcod))
    assert modcods.count(usual) > 0.85 * len(modcods)


@given(st.binary(max_size=60), st.integers(0, 40))
def test_any_bytes_leave_it_sound(noise, place):
    pair = Pair()
    pair.run(0.3)
    report = pair.ends[1].frames(pair.now + REPORT, 0, Quality())[0]
    pair.ends[0].hear(noise, pair.now)
    assert pair.ends[0].foreign == 1 or noise.startswith(report[:1])
    pair.ends[0].hear(report[:place] + noise, pair.now)
    assert pair.ends[0].frames(pair.now + 1, 1000, Quality())


def test_the_frames_are_those_of_the_format():
    segment = frames.Frame(1, 2, Segment(3, True, False, False, b"x"))
    report = frames.Frame(
        1, 2, frames.Report(3, 4, 5, 0b10_0000_0100, Quality(0xABC, -1.5, 7, 8), 6)
    )
    assert segment.pack().hex() == "d10900000001000000020000000378"
    assert (
        report.pack().hex() == "d100000000010000000200000003"
        "000000040000000500000006"
        "0abcff6a00070008"
        "0402"
    )
    assert [unpack(own.pack()) for own in (segment, report)] == [segment, report]
