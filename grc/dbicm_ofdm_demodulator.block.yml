# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_ofdm_demodulator
label: DBICM OFDM Demodulator
category: '[DBICM]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: dbicm_scheme_0
- id: slot_tag
  label: Slot Tag
  dtype: string
  default: packet_num

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
- domain: stream
  label: noise
  dtype: float

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }
- ${ len(slot_tag) > 0 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.ofdm_demodulator(${scheme}, ${slot_tag})
  callbacks:
  - needs_restart(self.${id}, 'scheme', ${scheme})
  - needs_restart(self.${id}, 'slot_tag', ${slot_tag})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Finds the packets of a DBICM OFDM Modulator with GNU Radio's Schmidl-Cox synchroniser, and
  equalises them.


  Input:

  Samples at any level.


  Output:

  out: symbols at unit gain, for a DBICM Receiver with Noise Input and the same Slot Tag.

  noise: the noise power of each symbol.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Slot Tag: the key of the tag that starts each slot and gives its number.

file_format: 1
