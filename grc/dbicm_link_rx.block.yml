# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_link_rx
label: DBICM Link RX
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
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: search
  label: Search
  dtype: raw
  default: None
  hide: ${ 'part' if search is None else 'none' }
- id: decoder
  label: Decoder
  dtype: enum
  default: None
  options: [None, "'windowed'", "'conventional'", "'id'", "'bicm'"]
  option_labels: [Recommended, Windowed, Conventional, Iterative demapping, BICM]
- id: symbol_output
  label: Symbol Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: byte_output
  label: Byte Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: ${ 'part' if byte_output else 'all' }
- id: window
  label: Window
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if window is None else 'none' }
- id: iterations
  label: Iterations
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if iterations is None else 'none' }
- id: ldpc_iterations
  label: LDPC Iterations
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if ldpc_iterations is None else 'none' }
- id: budget
  label: Budget
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if budget is None else 'none' }
- id: threads
  label: Threads
  category: Advanced
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
# GRC counts hidden ports too, so the bytes take the first port when there are no symbols.
- domain: stream
  dtype: ${ 'complex' if symbol_output else 'byte' }
  hide: ${ not (symbol_output or byte_output) }
- domain: stream
  dtype: byte
  hide: ${ not (symbol_output and byte_output) }
- domain: message
  id: pdus
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 1 <= antennas <= 4 }
- ${ all(isinstance(s, dbicm.Scheme) for s in (scheme if isinstance(scheme, list) else [scheme])) }
- ${ 2 <= samples_per_symbol <= 4096 }
- ${ all(s.code.k >= 128 for s in (scheme if isinstance(scheme, list) else [scheme])) }
- ${ search is None or search == 'all' or search >= 0 }
- ${ window is None or getattr(scheme, 'max_delay', 0) < window <= 1024 }
- ${ iterations is None or 1 <= iterations <= 1000 }
- ${ ldpc_iterations is None or 1 <= ldpc_iterations <= 10000 }
- ${ budget is None or budget >= 0 }
- ${ 1 <= threads <= 64 }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.link_rx(${scheme}, ${samples_per_symbol}, decoder=${decoder}, window=${window},
    iterations=${iterations}, ldpc_iterations=${ldpc_iterations}, budget=${budget},
    threads=${threads}, symbol_output=${symbol_output}, search=${search},
    antennas=${antennas},
    byte_output=${byte_output}, length_tag=${length_tag})
  callbacks:
  - set_scheme(${scheme})
  - needs_restart(self.${id}, 'antennas', ${antennas})
  - needs_restart(self.${id}, 'samples_per_symbol', ${samples_per_symbol})
  - needs_restart(self.${id}, 'search', ${search})
  - needs_restart(self.${id}, 'symbol_output', ${symbol_output})
  - needs_restart(self.${id}, 'byte_output', ${byte_output})
  - needs_restart(self.${id}, 'length_tag', ${length_tag})
  - needs_restart(self.${id}, 'window', ${window})
  - needs_restart(self.${id}, 'iterations', ${iterations})
  - needs_restart(self.${id}, 'ldpc_iterations', ${ldpc_iterations})
  - needs_restart(self.${id}, 'budget', ${budget})
  - needs_restart(self.${id}, 'threads', ${threads})

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  Receives packets from a radio. It finds timing, frequency, phase, gain and noise by itself, and
  copes with multipath, fading, IQ imbalance, a mirrored spectrum, drift, interferers and bursts of
  noise.


  Input:

  Samples at any level, at most 25% of the symbol rate off in frequency, or within Search.


  Output:

  pdus: the packets that arrived intact, each with its sequence number.

  status: a dictionary of the condition, Es/N0, margin, payload rate, input level and totals, for a
  DBICM Link Monitor. A Function Probe on status() gets the same.

  out (complex): the equalised symbols, for a Constellation Sink.

  out (byte): the bytes of the packets. The first byte after a gap has the tag dbicm_gap.


  Parameters:

  Scheme: the ID of a DBICM Scheme block, or a list of those that the transmitter may use. It can
  change live, which may lose the packets that are under way.

  Samples/Symbol: any number from 2 to 4096. The signal is 1.25 symbol rates wide.

  Antennas: how many inputs it combines, from 1 to 4. They must share a clock and an oscillator, as
  the two channels of a B210 do.

  Search: how many symbol rates to either side it looks for the signal, or "all" in quotes for the
  whole band. It then follows the signal anywhere. With None, it never locks to a neighbour.

  Decoder: Recommended takes the scheme's choice, or else Windowed.

  Symbol Output: adds the output of symbols.

  Byte Output: adds the output of bytes.

  Length Tag: the key of the tag that gives each packet's length on that output.

  Window: slots in the window. None takes the scheme's choice, or else 4 * max(delays) + 1.

  Iterations: the most passes over the window for each slot. None is usually 5.

  LDPC Iterations: the limit for one visit to a codeword. None is usually 50.

  Budget: the most LDPC iterations for each slot, on average. None is usually 100, and 0 sets no
  limit.

  Threads: more than one adds speed, and latency.

file_format: 1
