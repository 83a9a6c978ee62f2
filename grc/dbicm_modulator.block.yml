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
- id: length_tag
  label: Length Tag
  dtype: string
  default: ''
  hide: ${ 'none' if length_tag else 'part' }

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.modulator(${scheme}, length_tag=${length_tag})
  callbacks:
  - needs_restart(self.${id}, 'scheme', ${scheme})
  - needs_restart(self.${id}, 'length_tag', ${length_tag})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  The interleaver, delay, scrambler and mapper. When the input ends, it sends the delayed tail.


  Input:

  Codewords, one bit a byte, from the DBICM Encoder or gr-dtv's LDPC Encoder.


  Output:

  Symbols of mean energy 1.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Length Tag: if it is set, each slot is a packet of a tagged stream with this key, such as
  packet_len.

file_format: 1
