# SPDX-License-Identifier: GPL-3.0-or-later
id: dbicm_receiver
label: DBICM Receiver
category: '[DBICM]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: dbicm_scheme_0
- id: noise_input
  label: Noise Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: noise_power
  label: Noise Power
  dtype: raw
  default: None
  hide: ${ 'all' if noise_input else 'none' }
- id: packed
  label: Payload
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Packed bytes, One bit a byte]
  hide: part
- id: decoder
  label: Decoder
  dtype: enum
  default: None
  options: [None, "'windowed'", "'conventional'", "'id'", "'bicm'", function]
  option_labels: [Recommended, Windowed, Conventional, Iterative demapping, BICM, Python function]
- id: function
  label: Function
  dtype: raw
  default: None
  hide: ${ 'none' if str(decoder) == 'function' else 'all' }
- id: slot_tag
  label: Slot Tag
  dtype: string
  default: ''
  hide: ${ 'none' if slot_tag else 'part' }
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
- domain: stream
  label: noise
  dtype: float
  hide: ${ not noise_input }
- domain: message
  id: noise_power
  optional: true
  hide: ${ noise_input }

outputs:
- domain: stream
  dtype: byte
- domain: message
  id: status
  optional: true

asserts:
- ${ isinstance(scheme, dbicm.Scheme) }
- ${ noise_input or noise_power is None or noise_power >= 0 }
- ${ window is None or scheme.max_delay < window <= 1024 }
- ${ iterations is None or 1 <= iterations <= 1000 }
- ${ ldpc_iterations is None or 1 <= ldpc_iterations <= 10000 }
- ${ budget is None or budget >= 0 }
- ${ 1 <= threads <= 64 }
- ${ str(decoder) != 'function' or (callable(function) and threads == 1) }

templates:
  imports: |-
    from gnuradio import dbicm
    from gnuradio.dbicm.grc import needs_restart
  make: dbicm.receiver(${scheme}, None if ${noise_input} else ${noise_power},
    decoder=${ function if str(decoder) == 'function' else decoder },
    window=${window}, iterations=${iterations}, ldpc_iterations=${ldpc_iterations},
    budget=${budget}, threads=${threads}, packed=${packed}, noise_input=${noise_input},
    slot_tag=${slot_tag})
  callbacks:
  - set_noise_power(None if ${noise_input} else ${noise_power})
  - needs_restart(self.${id}, 'scheme', ${scheme})
  - needs_restart(self.${id}, 'noise_input', ${noise_input})
  - needs_restart(self.${id}, 'slot_tag', ${slot_tag})
  - needs_restart(self.${id}, 'window', ${window})
  - needs_restart(self.${id}, 'iterations', ${iterations})
  - needs_restart(self.${id}, 'ldpc_iterations', ${ldpc_iterations})
  - needs_restart(self.${id}, 'budget', ${budget})
  - needs_restart(self.${id}, 'threads', ${threads})
  - needs_restart(self.${id}, 'decoder', ${ function if str(decoder) == 'function' else decoder })

# Folded, so that each paragraph wraps to the dialog.
documentation: >-
  The demapper and decoder. A codeword that fails still comes out, so the stream stays aligned. For
  a radio, use DBICM Link RX.


  Input:

  Symbols at unit gain, from the first one on. A Channel Model needs the taps [0, 0, 0, 1].

  noise: N0 for each symbol. After a channel of gain h, feed y/h and N0/|h|^2. Infinity or NaN
  erases a symbol. So does a negative value, with one warning.

  noise_power: a number sets N0, and nil turns the estimate on.


  Output:

  Payload bytes. Each codeword has the tag dbicm_codeword, which holds its status.

  status: for each codeword, a dictionary of index, passed, iterations, budget_limited and snr_db.


  Parameters:

  Scheme: the ID of a DBICM Scheme block.

  Noise Input: Yes adds the input noise, which takes the place of Noise Power.

  Noise Power: N0, such as scheme.noise_power(ebn0_db), or None to estimate it. It can change live.

  Payload: eight bits a byte with the most significant first, or one bit a byte.

  Decoder: Recommended takes the scheme's choice, or else Windowed.

  Function: a decoder of your own, such as mine.decoder from a Python Module block called mine.

  Slot Tag: behind a synchroniser, the key of the tag that starts each slot and gives its number,
  such as packet_num. The stream may then start late, and a missing slot is erased.

  Window: slots in the window. None takes the scheme's choice, or else 4 * max(delays) + 1.

  Iterations: the most passes over the window for each slot. None is usually 5.

  LDPC Iterations: the limit for one visit to a codeword. None is usually 50.

  Budget: the most LDPC iterations for each slot, on average. None is usually 100, and 0 sets no
  limit.

  Threads: more than one adds speed, and latency.

file_format: 1
