# gr-ampctls
id: ampctls_radar_calibrator
label: Radar Calibrator
category: '[AMP-CTLS]/Radar'
flags: [python]

parameters:
  - id: plan
    label: Hop Plan
    dtype: raw
    default: ampctls_hop_plan_0
  - id: path
    label: Calibration File
    dtype: file_save
    default: radar_calibration.json
  - id: distance
    label: 'Distance (m, 0: loopback)'
    dtype: real
    default: '0'
  - id: bursts
    label: Bursts to Average
    dtype: int
    default: '8'
    hide: part
  - id: at_start
    label: Calibrate at Start
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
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
  - id: max_delay
    label: Max Loop Delay (samples)
    dtype: int
    default: '4096'
    hide: part

inputs:
  - domain: stream
    dtype: complex
  - label: ref
    domain: stream
    dtype: complex
    optional: ${ not reference }
    hide: ${ not reference }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: message
    id: calibration
    optional: true
  - domain: message
    id: status
    optional: true

asserts:
  - ${ hasattr(plan, 'pulses') }
  - ${ len(path) > 0 }
  - ${ distance >= 0 }
  - ${ bursts >= 1 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.radar_calibrator(
        plan=${plan},
        path=${path},
        distance=${distance},
        bursts=${bursts},
        at_start=${at_start},
        start_time=${start_time},
        find_train=${find_train},
        reference=${reference},
        max_delay=${max_delay},
    )

documentation: |
  Measures the loop delay and each hop's gain and phase, from a loopback or from a reflector at a
  known distance. Feed it what the pulse collector gets, with the same settings. Put an attenuator
  in any loopback.

  'command' takes calibrate, and background to measure the empty scene first if the leakage is
  stronger than the reflector. Connect 'calibration' to the collector's 'command' to use the
  result at once.

file_format: 1
