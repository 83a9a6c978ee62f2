# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_modulator
label: DBICM Modulator
category: '[DBICM]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: dbicm_scheme_0

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }

templates:
  imports: from gnuradio import dbicm
  make: dbicm.modulator(${scheme})

documentation: |-
  The interleaver, delay, scrambler and mapper. When the input ends, it sends the delayed tail.

  Input:
    Codewords, one bit a byte, from the DBICM Encoder or gr-dtv's LDPC Encoder.

  Output:
    Symbols of mean energy 1.

  Parameters:
    Scheme: the ID of a DBICM Scheme block.

file_format: 1
