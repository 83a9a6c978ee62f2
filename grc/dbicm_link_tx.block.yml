# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_link_tx
label: DBICM Link TX
category: '[DBICM]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: dbicm_scheme_0
- id: samples_per_symbol
  label: Samples/Symbol
  dtype: real
  default: '2'
- id: burst
  label: Mode
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Continuous, Burst]
- id: level
  label: Level
  dtype: enum
  default: default
  options: [default, max, fixed]
  option_labels: [The scheme's own, Furthest reach, Fixed]
- id: level_db
  label: Level (dB)
  dtype: real
  default: '-9'
  hide: ${ 'none' if level == 'fixed' else 'all' }
- id: byte_input
  label: Byte Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: ${ 'part' if byte_input else 'all' }

inputs:
- domain: stream
  dtype: byte
  hide: ${ not byte_input }
- domain: message
  id: pdus
  optional: true
- domain: message
  id: scheme
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }
- ${ 2 <= samples_per_symbol <= 4096 }
- ${ scheme.code.k >= 128 }
- ${ level != 'fixed' or -100 <= level_db <= 0 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: |-
    dbicm.link_tx(${scheme}, ${samples_per_symbol}, burst=${burst},
        byte_input=${byte_input}, length_tag=${length_tag},
        level_db=${ level_db if level == 'fixed' else '"max"' if level == 'max' else None })
  callbacks:
  - set_scheme(${scheme})
  - set_level_db(${ level_db if level == 'fixed' else '"max"' if level == 'max' else None })
  - needs_restart(self.${id}, 'samples_per_symbol', ${samples_per_symbol})
  - needs_restart(self.${id}, 'byte_input', ${byte_input})
  - needs_restart(self.${id}, 'length_tag', ${length_tag})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Sends packets through a radio: outer code, DBICM, sync words, pilots and pulse shaping.


  Input:

  in: bytes, such as from a File Source. The block takes them as fast as it can send them, and ends
  when they do.

  pdus: PDUs of bytes, of any length. Once 256 MiB are waiting, further PDUs are dropped. In Burst
  mode, a PDU's tx_time says when it is sent.

  scheme: the name of a preset, or the path of a scheme file. The block changes to that scheme.


  Output:

  Samples that never exceed 1. A burst has the tags tx_sob and tx_eob, for a USRP Sink.


  Parameters:

  Scheme: the ID of a DBICM Scheme block. It can change live, and no packet is lost.

  Samples/Symbol: any number from 2 to 4096. The signal is 1.25 symbol rates wide.

  Mode: when the packets run out, Continuous sends idle slots, and Burst falls silent.

  Level: Furthest reach uses a limiter, at the level that gives the most range. That is also the own
  level of a peak preset. The own level of any other scheme is the highest that needs no limiter.

  Level (dB): the mean power against full scale, for a Fixed level. It can change live.

  Byte Input: adds the input for a stream of bytes.

  Length Tag: on that input, a tag with this key gives the length of a packet.

file_format: 1
