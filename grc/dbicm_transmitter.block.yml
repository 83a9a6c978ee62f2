# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_transmitter
label: DBICM Transmitter
category: '[DBICM]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: dbicm_scheme_0
- id: packed
  label: Payload
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Packed bytes, One bit a byte]
  hide: part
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
  make: dbicm.transmitter(${scheme}, packed=${packed}, length_tag=${length_tag})
  callbacks:
  - needs_restart(self.${id}, 'scheme', ${scheme})
  - needs_restart(self.${id}, 'length_tag', ${length_tag})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  The encoder followed by the modulator. For a radio, use DBICM Link TX.


  Input:

  Payload bytes. The last codeword is padded with zeros.


  Output:

  Symbols of mean energy 1.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Payload: eight bits a byte with the most significant first, or one bit a byte.

  Length Tag: if it is set, each slot is a packet of a tagged stream with this key, such as
  packet_len.

file_format: 1
