# gr-ampctls
id: ampctls_pulse_collector
label: Pulse Collector
category: '[AMP-CTLS]/Radar'
flags: [python]

parameters:
  - id: plan
    label: Hop Plan
    dtype: raw
    default: ampctls_hop_plan_0
  - id: start_time
    label: Start Time (s)
    dtype: raw
    hide: part
    default: None
  - id: find_train
    label: Find Pulse Train
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: reference
    label: Reference Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: calibration
    label: Calibration File
    dtype: file_open
    default: ''
    hide: part
  - id: loop_delay
    label: Loop Delay (samples)
    dtype: real
    default: '0'
    hide: part
  - id: clutter_memory
    label: Clutter Memory (bursts)
    dtype: int
    default: '0'
  - id: background
    label: Background File
    dtype: file_open
    default: ''
    hide: part
  - id: commands_ahead
    label: Retunes Ahead (pulses)
    dtype: int
    default: '8'
    hide: part
  - id: separate_radios
    label: Separate Radios
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
  - domain: stream
    dtype: complex
    multiplicity: ${ antennas }
  - label: ref
    domain: stream
    dtype: complex
    optional: ${ not reference }
    hide: ${ not reference }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: stream
    dtype: complex
    vlen: ${ getattr(plan, 'pulses', 1) * getattr(plan, 'gates', 1) * antennas }
  - domain: message
    id: status
    optional: true
  - domain: message
    id: rx_command
    optional: true

asserts:
  - ${ hasattr(plan, 'pulses') }
  - ${ not (find_train and start_time is not None) }
  - ${ loop_delay >= 0 }
  - ${ antennas == 1 or (antennas > 1 and getattr(plan, 'gates', 1) == 1) }
  - ${ clutter_memory >= 0 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.pulse_collector(
        plan=${plan},
        start_time=${start_time},
        find_train=${find_train},
        reference=${reference},
        calibration=${calibration} or None,
        loop_delay=${loop_delay},
        clutter_memory=${clutter_memory},
        background=${background} or None,
        commands_ahead=${commands_ahead},
        separate_radios=${separate_radios},
        antennas=${antennas},
    )

documentation: |
  Filters each received pulse into one value per gate, and gives one vector per burst.

  By default the first sample starts pulse 0. For a USRP, give the source's Start Time. For a
  radio without timed transmission, set Find Pulse Train.

  With several Antennas there is an input for each, and the vector holds each pulse's antennas in turn.

  Clutter Memory above 0 removes leakage and everything that stands still.

  If the plan retunes, the pulse source tunes both halves of one USRP. For a receiver in another
  device, connect 'rx_command' to its command port; otherwise leave it open.

  'command' takes calibration (a path), save_background (a path) and forget_clutter. 'status'
  reports gaps, unsent bursts and lock. It also names clipping, interference and echoes outside
  their gate, with the cure. Corrupt pulses are left out, and a doubtful burst's result has misfit.

file_format: 1
