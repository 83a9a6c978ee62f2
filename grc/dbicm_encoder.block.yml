# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_encoder
label: DBICM Encoder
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

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.encoder(${scheme}, packed=${packed})
  callbacks:
  - needs_restart(self.${id}, 'scheme', ${scheme})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  The LDPC encoder alone. It pads the last codeword with zeros.


  Input:

  Payload bytes.


  Output:

  Codewords, one bit a byte.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Payload: eight bits a byte with the most significant first, or one bit a byte.

file_format: 1
