# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_scheme
label: DBICM Scheme
category: '[DBICM]'
flags: [show_id, python]

parameters:
- id: source
  label: Source
  dtype: enum
  default: preset
  options: [preset, parts, file]
  option_labels: [Preset, Code and constellation, Scheme file]
- id: preset
  label: Preset
  dtype: enum
  default: paper-32apsk
  options: [paper-16qam, paper-64qam, paper-32apsk, best-64qam, best-32apsk, shaped-1, shaped-1.5,
    shaped-2, shaped-2.5, shaped-3, shaped-3.5, shaped-4, shaped-4.5, shaped-5, shaped-5.5,
    shaped-6, peak-1, peak-1.5, peak-2, peak-2.5, peak-3, peak-3.5, peak-4, peak-4.5, peak-5,
    short-1, short-2, short-3, short-4, short-5]
  hide: ${ 'none' if source == 'preset' else 'all' }
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: code
  label: Code
  dtype: enum
  default: dvbs2-normal-2/3
  options: [file, nr, dvbs2-normal-1/4, dvbs2-normal-1/3, dvbs2-normal-2/5, dvbs2-normal-1/2,
    dvbs2-normal-3/5,
    dvbs2-normal-2/3, dvbs2-normal-3/4, dvbs2-normal-4/5, dvbs2-normal-5/6, dvbs2-normal-8/9,
    dvbs2-normal-9/10, dvbs2-short-1/4, dvbs2-short-1/3, dvbs2-short-2/5, dvbs2-short-1/2,
    dvbs2-short-3/5, dvbs2-short-2/3, dvbs2-short-3/4, dvbs2-short-4/5, dvbs2-short-5/6,
    dvbs2-short-8/9, dvbs2x-normal-2/9, dvbs2x-normal-13/45, dvbs2x-normal-9/20,
    dvbs2x-normal-90/180, dvbs2x-normal-96/180, dvbs2x-normal-11/20, dvbs2x-normal-100/180,
    dvbs2x-normal-104/180, dvbs2x-normal-26/45, dvbs2x-normal-18/30, dvbs2x-normal-28/45,
    dvbs2x-normal-23/36, dvbs2x-normal-116/180, dvbs2x-normal-20/30, dvbs2x-normal-124/180,
    dvbs2x-normal-25/36, dvbs2x-normal-128/180, dvbs2x-normal-13/18, dvbs2x-normal-132/180,
    dvbs2x-normal-22/30, dvbs2x-normal-135/180, dvbs2x-normal-140/180, dvbs2x-normal-7/9,
    dvbs2x-normal-154/180, dvbs2x-short-11/45, dvbs2x-short-4/15, dvbs2x-short-14/45,
    dvbs2x-short-7/15, dvbs2x-short-8/15, dvbs2x-short-26/45, dvbs2x-short-32/45,
    dvbs2x-medium-1/5, dvbs2x-medium-11/45, dvbs2x-medium-1/3, dvbs2x-short-1/5-sf2,
    dvbs2x-short-11/45-sf2, dvbs2x-short-1/5-vlsnr, dvbs2x-short-4/15-vlsnr,
    dvbs2x-short-1/3-vlsnr, wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2,
    wifi-1296-2/3, wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4,
    wifi-1944-5/6]
  option_labels: [file, 5G NR]
  hide: ${ 'none' if source == 'parts' else 'all' }
- id: code_file
  label: Code File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'parts' and code == 'file' else 'all' }
- id: circulant_size
  label: Circulant Size
  dtype: raw
  default: None
  hide: ${ ('part' if circulant_size is None else 'none') if source == 'parts' and code == 'file' else 'all' }
- id: base_graph
  label: Base Graph
  dtype: enum
  default: '1'
  options: ['1', '2']
  hide: ${ 'none' if source == 'parts' and code == 'nr' else 'all' }
- id: information_bits
  label: Information Bits
  dtype: int
  default: '8448'
  hide: ${ 'none' if source == 'parts' and code == 'nr' else 'all' }
- id: sent_bits
  label: Bits Sent
  dtype: int
  default: '12672'
  hide: ${ 'none' if source == 'parts' and code == 'nr' else 'all' }
- id: constellation
  label: Constellation
  dtype: enum
  default: 32apsk-3/4
  options: [file, points, bpsk, qpsk, 8psk, 16qam, 64qam, 256qam, 1024qam, 16qam-nr, 64qam-nr,
    256qam-nr, 1024qam-nr, 8apsk-100/180, 8apsk-104/180,
    16apsk-2/3, 16apsk-3/4, 16apsk-4/5, 16apsk-5/6, 16apsk-8/9, 16apsk-9/10, 16apsk-26/45,
    16apsk-3/5, 16apsk-28/45, 16apsk-23/36, 16apsk-25/36, 16apsk-13/18, 16apsk-140/180,
    16apsk-154/180, 16apsk-7/15, 16apsk-8/15, 16apsk-32/45, 8+8apsk-90/180, 8+8apsk-96/180,
    8+8apsk-100/180, 32apsk-3/4, 32apsk-4/5, 32apsk-5/6, 32apsk-8/9, 32apsk-9/10,
    4+12+16apsk-2/3, 4+12+16apsk-2/3-short, 4+12+16apsk-32/45, 4+8+4+16apsk-128/180,
    4+8+4+16apsk-132/180, 4+8+4+16apsk-140/180, 64apsk-128/180, 8+16+20+20apsk-7/9,
    8+16+20+20apsk-4/5, 8+16+20+20apsk-5/6, 4+12+20+28apsk-132/180, 128apsk-135/180,
    128apsk-140/180, 256apsk-116/180, 256apsk-124/180, 256apsk-128/180, 256apsk-135/180,
    8+8apsk-18/30, 8+8apsk-20/30, 256apsk-20/30, 256apsk-22/30]
  hide: ${ 'none' if source == 'parts' else 'all' }
- id: constellation_file
  label: Constellation File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'parts' and constellation == 'file' else 'all' }
- id: points
  label: Points
  dtype: raw
  default: '[1, 1j, -1j, -1]'
  hide: ${ 'none' if source == 'parts' and constellation == 'points' else 'all' }
- id: delays
  label: Delays
  dtype: raw
  default: "'auto'"
  hide: ${ 'none' if source == 'parts' else 'all' }
- id: signal
  label: Signal
  dtype: enum
  default: dbicm
  options: [dbicm, bicm]
  option_labels: [DBICM, BICM]
  hide: ${ 'part' if signal == 'dbicm' else 'none' }
- id: symbol_rate
  label: ${ dbicm.grc.scheme_facts(vars()) }
  dtype: real
  default: 1e6
  hide: part
- id: frame_slots
  label: Frame Slots
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if frame_slots is None else 'none' }
- id: interleaver
  label: Interleaver
  dtype: enum
  default: random
  options: [random, identity]
  option_labels: [Random, Identity]
  category: Advanced
  hide: ${ 'part' if source == 'parts' else 'all' }
- id: scramble
  label: Scramble
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: Advanced
  hide: ${ 'part' if source == 'parts' else 'all' }

# GRC builds the scheme as it is edited, so a wrong value turns the block red and names its cause.
value: ${ dbicm.grc.scheme(vars()) }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import OwnVariable
  # In a callback GRC leaves the ID of `ID.noise_power(x)` without its `self.`. See OwnVariable.
  var_make: |-
    globals()['${id}'] = OwnVariable(__class__, '${id}')
    self.${id} = ${id} = \
    % if source == 'preset':
    dbicm.preset('${preset}')\
    % elif source == 'file':
    dbicm.load_scheme(${file})\
    % else:
    dbicm.Scheme(\
    % if code == 'nr':
    'nr-bg${base_graph}-%d-%d' % (${information_bits}, ${sent_bits}), \
    % elif code == 'file' and str(circulant_size) not in ('None', ''):
    dbicm.load_code(${code_file}, circulant_size=${circulant_size}), \
    % else:
    ${code_file if code == 'file' else repr(str(code))}, \
    % endif
    ${constellation_file if constellation == 'file' else points if constellation == 'points' else repr(str(constellation))}, \
    ${delays}, '${interleaver}', scramble=${scramble})\
    % endif
    ${'.replace(delays=None)' if signal == 'bicm' else ''}\
    ${'' if str(frame_slots) == 'None' else f'.replace(frame_slots={frame_slots})'}
  callbacks:
  - |-
    self.set_${id}(\
    % if source == 'preset':
    dbicm.preset('${preset}')\
    % elif source == 'file':
    dbicm.load_scheme(${file})\
    % else:
    dbicm.Scheme(\
    % if code == 'nr':
    'nr-bg${base_graph}-%d-%d' % (${information_bits}, ${sent_bits}), \
    % elif code == 'file' and str(circulant_size) not in ('None', ''):
    dbicm.load_code(${code_file}, circulant_size=${circulant_size}), \
    % else:
    ${code_file if code == 'file' else repr(str(code))}, \
    % endif
    ${constellation_file if constellation == 'file' else points if constellation == 'points' else repr(str(constellation))}, \
    ${delays}, '${interleaver}', scramble=${scramble})\
    % endif
    ${'.replace(delays=None)' if signal == 'bicm' else ''}\
    ${'' if str(frame_slots) == 'None' else f'.replace(frame_slots={frame_slots})'})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  A variable that holds all that both ends must agree on. Give its ID to the other DBICM blocks.
  Elsewhere, ID.noise_power(ebn0_db) gives N0 and ID.code.k the payload bits of a codeword. If a
  scheme comes in through a Parameter block, write (ID).noise_power(ebn0_db), with brackets.


  Input:

  None.


  Output:

  None.


  Parameters:

  Source: a preset, your own choice of parts, or a file from dbicm design or dbicm info --save.

  Code: one of 5G NR, DVB-S2, DVB-S2X or Wi-Fi, or a file: alist, .qc, MATLAB, NumPy, text or CSV.

  Circulant Size: for a file that holds a base matrix of shifts, and else None.

  Base Graph: of 5G NR. The first takes up to 8448 information bits, and the second 3840.

  Information Bits: K of the 5G NR code block, with any CRC and without filler bits.

  Bits Sent: after 5G NR's rate matching, which sets the rate.

  Constellation: a name, a text or CSV file, or points: a list, or a Constellation Object's ID.

  Delays: one for each label bit, such as [0, 0, 1, 0, 1], or 'auto' for the best of 0 and 1.

  Signal: BICM drops the delays, for a comparison.

  Symbol Rate: is used only to show the bit rate, which leaves out any pilots. The required Es/N0
  that is shown with it gives about one wrong codeword in 1000.

  Frame Slots: slots in a frame. None keeps the preset's or the file's, or else 1001.

  Interleaver: a fixed pseudo-random order, or none.

  Scramble: whether every slot is XORed with a fixed pattern. Leave it on.

file_format: 1
