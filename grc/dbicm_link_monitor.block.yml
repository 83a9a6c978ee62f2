# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_link_monitor
label: DBICM Link Monitor
category: '[DBICM]'
flags: [python, need_qt_gui]

parameters:
- id: seconds
  label: History (s)
  dtype: real
  default: '30'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: status

asserts:
- ${ 1 <= seconds <= 3600 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: |-
    <% win = 'self.%s.widget' % id %>\
    dbicm.link_monitor(${seconds})
    ${gui_hint() % win}
  callbacks:
  - needs_restart(self.${id}, 'seconds', ${seconds})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Shows at a glance whether the link delivers, and charts how it is doing.


  Input:

  status: from a DBICM Link RX.


  Output:

  A banner that is red while nothing can arrive, the link's figures, and charts of the Es/N0, the
  failed codewords and the payload rate.


  Parameters:

  History (s): how far back the charts reach.

  GUI Hint: its place in the window.

file_format: 1
