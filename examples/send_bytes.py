# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bytes across a noisy channel, with no window and no radio."""

from gnuradio import blocks, channels, dbicm, gr

message = b"Delayed bits help their neighbours. " * 1000
scheme = dbicm.preset("paper-32apsk")
noise_power = scheme.noise_power(ebn0_db=5.9)

sink = blocks.vector_sink_b()
flowgraph = gr.top_block()
flowgraph.connect(
    blocks.vector_source_b(list(message)),
    dbicm.transmitter(scheme),
    # The channel model runs three samples early, and these taps give them back.
    channels.channel_model(noise_power**0.5, taps=[0, 0, 0, 1], noise_seed=1),
    dbicm.receiver(scheme, noise_power),
    sink,
)
flowgraph.run()

received = bytes(sink.data())[: len(message)]  # the last codeword is padded with zeros
print(f"{len(received)} bytes arrived", "intact" if received == message else "with errors")
