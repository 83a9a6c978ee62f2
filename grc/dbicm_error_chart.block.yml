# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_error_chart
label: DBICM Error Chart
category: '[DBICM]'
flags: [python, need_qt_gui]

parameters:
- id: labels
  label: Labels
  dtype: raw
  default: "['BICM', 'DBICM']"
  hide: part
- id: title
  label: Title
  dtype: string
  default: Bit error rate
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: float
  multiplicity: ${ len(labels) }

asserts:
- ${ isinstance(labels, (list, tuple)) and len(labels) > 0 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: |-
    <% win = 'self.%s.widget' % id %>\
    dbicm.error_chart(${labels}, ${title})
    ${gui_hint() % win}
  callbacks:
  - needs_restart(self.${id}, 'labels', ${labels})
  - needs_restart(self.${id}, 'title', ${title})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Shows error rates side by side.


  Input:

  One for each label, from a DBICM Error Counter.


  Output:

  A bar for each, on a logarithmic scale from 1e-7 to 1.


  Parameters:

  Labels: a list of names.

  Title: above the chart.

  GUI Hint: its place in the window.

file_format: 1
