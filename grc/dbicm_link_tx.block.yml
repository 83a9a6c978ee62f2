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

inputs:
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
- ${ 2 <= samples_per_symbol <= 64 }
- ${ scheme.code.k >= 128 }

templates:
  imports: from gnuradio import dbicm
  make: dbicm.link_tx(${scheme}, ${samples_per_symbol}, burst=${burst})
  callbacks:
  - set_scheme(${scheme})

documentation: |-
  Sends packets through a radio: outer code, DBICM, sync words, pilots and pulse shaping.

  Input:
    pdus: PDUs of bytes, of any length.
    scheme: the name of a preset, or the path of a scheme file, to go on in.

  Output:
    Samples that never exceed 1. A burst has the tags tx_sob and tx_eob, for a USRP Sink.

  Parameters:
    Scheme: the ID of a DBICM Scheme block. It can change live, and no packet is lost.
    Samples/Symbol: any number from 2 to 64. The signal is 1.25 symbol rates wide.
    Mode: when the packets run out, Continuous sends idle slots, and Burst falls silent.

file_format: 1
