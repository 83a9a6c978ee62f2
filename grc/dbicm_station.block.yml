# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_station
label: DBICM Station
category: '[DBICM]'
flags: [python]

parameters:
- id: schemes
  label: Ladder
  dtype: raw
  default: '[dbicm.preset(f"short-{bits}") for bits in range(1, 6)]'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '2e6'
- id: samples_per_symbol
  label: Samples/Symbol
  dtype: real
  default: '2'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: resend
  label: Resend
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [What is lost, Never]
- id: level_db
  label: Level (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if level_db is None else 'none' }
- id: search
  label: Search
  dtype: raw
  default: None
  hide: ${ 'part' if search is None else 'none' }
- id: symbol_output
  label: Symbol Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  dtype: complex
  label: out
- domain: stream
  label: symbols
  dtype: complex
  hide: ${ not symbol_output }
- domain: message
  id: pdus
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 1 <= antennas <= 4 }
- ${ all(isinstance(s, dbicm.Scheme) for s in (schemes if isinstance(schemes, list) else [schemes])) }
- ${ sample_rate >= 1 }
- ${ 2 <= samples_per_symbol <= 4096 }
- ${ level_db is None or level_db == 'max' or -100 <= level_db <= 0 }
- ${ search is None or search == 'all' or search >= 0 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.station(${schemes}, ${sample_rate}, ${samples_per_symbol}, resend=${resend},
    level_db=${level_db}, search=${search},
    antennas=${antennas}, symbol_output=${symbol_output})
  callbacks:
  - needs_restart(self.${id}, 'antennas', ${antennas})
  - needs_restart(self.${id}, 'schemes', ${schemes})
  - needs_restart(self.${id}, 'sample_rate', ${sample_rate})
  - needs_restart(self.${id}, 'samples_per_symbol', ${samples_per_symbol})
  - needs_restart(self.${id}, 'resend', ${resend})
  - needs_restart(self.${id}, 'level_db', ${level_db})
  - needs_restart(self.${id}, 'search', ${search})
  - needs_restart(self.${id}, 'symbol_output', ${symbol_output})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  One end of a two-way connection, on two frequencies. It delivers packets once and in order. Each
  direction takes the fastest scheme of the ladder that its channel allows.


  Input:

  Samples from the receiving radio.

  pdus: PDUs of bytes. Those that would wait for over 2 s are dropped, with a warning.


  Output:

  Samples for the transmitting radio, without a pause.

  pdus: the other station's packets.

  status: the status of the link that it receives, for a DBICM Link Monitor.

  symbols: the equalised symbols, for a Constellation Sink.


  Parameters:

  Ladder: a list of schemes, or one. Both stations need the same.

  Sample Rate: of both radios.

  Samples/Symbol: any number from 2 to 4096.

  Resend: Never suits live video, where a late packet is of no use.

  Level (dB): the mean power against full scale, "max" in quotes, or None for each scheme's own.

  Antennas: how many inputs it combines, from 1 to 4. They must share a clock and an oscillator, as
  the two channels of a B210 do.

  Search: as for DBICM Link RX.

  Symbol Output: adds the output of symbols.

file_format: 1
