# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_error_monitor
label: DBICM Error Monitor
category: '[DBICM]'
flags: [python, need_qt_gui]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: dbicm_scheme_0
- id: title
  label: Title
  dtype: string
  default: Errors
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: byte
  label: sent
- domain: stream
  dtype: byte
  label: received

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: |-
    <% win = 'self.%s.widget' % id %>\
    dbicm.error_monitor(${scheme}, ${title})
    ${gui_hint() % win}
  callbacks:
  - needs_restart(self.${id}, 'scheme', ${scheme})
  - needs_restart(self.${id}, 'title', ${title})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Shows how many bits and codewords arrived wrong, and their error rates.


  Input:

  sent: packed bytes from a second copy of the source, with the same seed. A branch of the first
  would stall, since GNU Radio's buffers cannot bridge the receiver's window.

  received: packed bytes from the DBICM Receiver.


  Output:

  A table of totals since the start, or since its Reset button was pressed.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Title: above the table.

  GUI Hint: its place in the window.

file_format: 1
