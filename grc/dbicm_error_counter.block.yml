# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_error_counter
label: DBICM Error Counter
category: '[DBICM]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: dbicm_scheme_0
- id: measure
  label: Measure
  dtype: enum
  default: ber
  options: [ber, fer, bit_errors, codeword_errors]
  option_labels: [Bit error rate, Codeword error rate, Wrong bits, Wrong codewords]
- id: codewords
  label: Codewords
  dtype: int
  default: '100'
  hide: ${ 'none' if measure in ('ber', 'fer') else 'all' }

inputs:
- domain: stream
  dtype: byte
  label: sent
- domain: stream
  dtype: byte
  label: received

outputs:
- domain: stream
  dtype: float

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }
- ${ 1 <= codewords <= 100000 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.error_counter(${scheme}, '${measure}', ${codewords})
  callbacks:
  - needs_restart(self.${id}, 'scheme', ${scheme})
  - needs_restart(self.${id}, 'codewords', ${codewords})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Compares what was sent with what was received, a codeword at a time.


  Input:

  sent: packed bytes from a second copy of the source, with the same seed. A branch of the first
  would stall, since GNU Radio's buffers cannot bridge the receiver's window.

  received: packed bytes from the DBICM Receiver.


  Output:

  One number for each codeword, for a QT GUI Number Sink.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Measure: a recent error rate, or a total since the start.

  Codewords: how many of the latest a rate covers.

file_format: 1
