# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_ofdm_modulator
label: DBICM OFDM Modulator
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
  default: packet_len

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }
- ${ len(length_tag) > 0 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.ofdm_modulator(${scheme}, ${length_tag})
  callbacks:
  - needs_restart(self.${id}, 'scheme', ${scheme})
  - needs_restart(self.${id}, 'length_tag', ${length_tag})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Sends each slot as one OFDM packet, with sync words, a numbered header and pilots.


  Input:

  Symbols from a DBICM Transmitter with the same Scheme and Length Tag.


  Output:

  Samples with a mean power of -12 dB against full scale. The signal fills 62% of the sample rate.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Length Tag: the key of the tag that starts each slot.

file_format: 1
