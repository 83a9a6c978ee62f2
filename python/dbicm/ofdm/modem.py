# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends, as hierarchical blocks over GNU Radio's stock OFDM blocks."""

from __future__ import annotations  # so that help() shows the short names of types

import math
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, fft, gr

from ..arguments import real_number, tag_key
from ..blocks.restarting import remembers_arguments
from ..scheme import Scheme, check_scheme
from . import layout
from .equaliser import CHANNEL_KEY, OFFSET_KEY, soft_equaliser
from .layout import FFT_LENGTH, HEADER_BITS, HEADER_COPIES, PREFIX, Row

SIZE = gr.sizeof_gr_complex
ROW_SAMPLES = FFT_LENGTH + PREFIX
FRAMING_ROWS = 4  # two sync words and the header, and at the end a row of silence
ROWS_KEY = "ofdm_rows"
AMPLITUDE = math.sqrt(10 ** (layout.LEVEL_DB / 10) / len(layout.CARRIERS))

# Schmidl and Cox's metric is (SNR / (SNR + 1))^2 on the first sync word. This threshold takes a
# signal from an Es/N0 of about 7 dB, and data passes it about once in 1e13 samples.
THRESHOLD = 0.45
# The synchroniser uses its prefix length only to wait until it can see a whole plateau. At this
# threshold the plateau's flanks are long too.
PLATEAU_SAMPLES = 2 * PREFIX
# From the start of a packet to the middle of that plateau, so that the FFT's window starts a third
# of the prefix early.
TRIGGER_DELAY = 304


def _header_format(length_tag: str, slot_tag: str) -> Any:
    """The stock header: 12 bits of length, 12 of a count and a CRC-8, scrambled."""
    row = [list(range(HEADER_BITS))]
    return digital.packet_header_ofdm(row, 1, length_tag, "unused", slot_tag, 1, 1, True).base()


def _holding(items: int, block: Any) -> Any:
    """The stock blocks move whole packets, which their usual buffers cannot hold."""
    block.set_min_output_buffer(0, 4 * items)
    return block


class ofdm_modulator(gr.hier_block2):
    """Sends each slot as one OFDM packet, with sync words, a numbered header and pilots.

    Input: symbols from `transmitter` with the same scheme and `length_tag`.
    Output: complex samples. The data has a mean power of -12 dB against full scale, and fills 62%
        of the sample rate.
    """

    @remembers_arguments
    def __init__(self, scheme: Scheme, length_tag: str = "packet_len"):
        symbols, key = check_scheme(scheme).slot_symbols, tag_key("length_tag", length_tag)
        super().__init__(
            "dbicm_ofdm_modulator", gr.io_signature(1, 1, SIZE), gr.io_signature(1, 1, SIZE)
        )
        # The stock generator makes a header for each packet of bytes, and reads none of them.
        header = digital.chunks_to_symbols_bc([-1, 1])
        self.connect(
            self,
            _holding(symbols, blocks.complex_to_real()),
            _holding(symbols, blocks.float_to_char()),
            digital.packet_headergenerator_bb(_header_format(key, "unused"), key),
            header,
        )
        # Silence after each packet gives the next one's timing metric a clean rising edge.
        silence, nothing = blocks.multiply_const_cc(0), np.zeros(0)
        self.connect(header, silence)
        quiet_row = Row(layout.CARRIERS[:HEADER_BITS], nothing, nothing)
        rows = [layout.header_row(), *layout.payload_rows(symbols), quiet_row]

        packets = _holding(symbols + FFT_LENGTH, blocks.tagged_stream_mux(SIZE, key, HEADER_COPIES))
        for port, source in enumerate([header] * HEADER_COPIES + [self, silence]):
            self.connect(source, (packets, port))
        allocator = digital.ofdm_carrier_allocator_cvc(
            FFT_LENGTH,
            [row.data.tolist() for row in rows],
            [row.pilots.tolist() for row in rows],
            [row.pilot_values.tolist() for row in rows],
            [word.tolist() for word in layout.sync_words()],
            key,
        )
        to_time = fft.fft_vcc(FFT_LENGTH, False, [AMPLITUDE] * FFT_LENGTH, True)
        prefixer = digital.ofdm_cyclic_prefixer(FFT_LENGTH, ROW_SAMPLES, 0, "")
        prefixer.set_tag_propagation_policy(gr.TPP_DONT)
        self.connect(packets, _holding(len(rows) + 2, allocator), to_time, prefixer, self)

    def noise_voltage(self, esn0_db: float) -> float:
        """Returns the Channel Model's noise voltage for this mean Es/N0 on the data carriers."""
        noise = 10 ** (-real_number("esn0_db", esn0_db, -100, 300) / 10)
        return AMPLITUDE * math.sqrt(FFT_LENGTH * noise)


class ofdm_demodulator(gr.hier_block2):
    """Finds the packets of `ofdm_modulator`, and equalises them without deciding any symbol.

    Input: complex samples, at any level.
    Output: symbols at unit gain, and their noise powers, for `receiver` with `noise_input` and the
        same `slot_tag`. That tag is on the first symbol of each slot, and has its number.
    """

    @remembers_arguments
    def __init__(self, scheme: Scheme, slot_tag: str = "packet_num"):
        rows = layout.payload_rows(check_scheme(scheme).slot_symbols)
        key = tag_key("slot_tag", slot_tag)
        super().__init__(
            "dbicm_ofdm_demodulator",
            gr.io_signature(1, 1, SIZE),
            gr.io_signature.makev(2, 2, [SIZE, gr.sizeof_float]),
        )
        splitter = self._find_packets(len(rows))
        self._read_headers(splitter, len(rows), key)
        self._payload = soft_equaliser(rows, 2, [key], {})
        self.connect((splitter, 1), _holding(len(rows), _to_carriers()), self._payload)
        for port in range(2):
            self.connect((self._payload, port), (self, port))

    def _find_packets(self, rows: int) -> Any:
        """Returns the block that gives the rows up to the header, and then those of the payload."""
        samples = (rows + FRAMING_ROWS) * ROW_SAMPLES
        detector = digital.ofdm_sync_sc_cfb(FFT_LENGTH, PLATEAU_SAMPLES, False, THRESHOLD)
        mixer = _holding(samples, blocks.multiply_cc())
        splitter = digital.header_payload_demux(3, FFT_LENGTH, PREFIX, ROWS_KEY, "", True)
        for port in range(2):  # it waits for room for a payload on both
            splitter.set_min_output_buffer(port, 4 * rows)
        splitter.set_log_level("warn")  # it would print a line for each damaged header
        self.connect(self, detector, analog.frequency_modulator_fc(-2 / FFT_LENGTH), (mixer, 1))
        self.connect(self, blocks.delay(SIZE, TRIGGER_DELAY), mixer, splitter)
        self.connect((detector, 1), _holding(samples, blocks.copy(gr.sizeof_char)), (splitter, 1))
        return splitter

    def _read_headers(self, splitter: Any, rows: int, slot_tag: str) -> None:
        """The parser hands the header's tags to the splitter, which puts them on the payload."""
        row = layout.header_row()
        by_bit = row.data.reshape(HEADER_COPIES, HEADER_BITS).T.ravel()
        self._header = soft_equaliser(
            [Row(by_bit, row.pilots, row.pilot_values)],
            1,
            [CHANNEL_KEY, OFFSET_KEY],
            {ROWS_KEY: rows},
        )
        first, second = (word.tolist() for word in layout.sync_words())
        estimator = digital.ofdm_chanest_vcvc(first, second, 1)
        weigher = blocks.divide_ff()
        parser = digital.packet_headerparser_b(_header_format("unused", slot_tag))
        parser.set_log_level("warn")
        self.connect(splitter, _to_carriers(), estimator, self._header)
        self.connect((self._header, 1), (weigher, 1))
        self.connect(self._header, blocks.complex_to_real(), weigher)
        self.connect(
            weigher, blocks.integrate_ff(HEADER_COPIES), digital.binary_slicer_fb(), parser
        )
        self.msg_connect(parser, "header_data", splitter, "header_data")
        # A stop may have lost the header that the splitter waits for.
        self.msg_connect(self._header, "restarted", splitter, "header_data")


def _to_carriers() -> Any:
    return fft.fft_vcc(FFT_LENGTH, True, [], True)
