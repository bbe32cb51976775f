# gr-ampctls
id: ampctls_echo_simulator
label: Echo Simulator
category: '[AMP-CTLS]/Radar'
flags: [python]

parameters:
  - id: plan
    label: Hop Plan
    dtype: raw
    default: ampctls_hop_plan_0
  - id: targets
    label: Targets (m, m/s, amplitude)
    dtype: raw
    default: '[(50, 10, 1)]'
  - id: array
    label: Receive Array
    dtype: raw
    default: None
    hide: ${ 'part' if array is None else 'none' }
  - id: noise_power
    label: Noise Power
    dtype: real
    default: '0'
  - id: seed
    label: Noise Seed
    dtype: int
    default: '0'
    hide: part
  - id: hold_range
    label: Hold Range
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: reference
    label: Reference Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: loop_delay
    label: Loop Delay (samples)
    category: Faults
    dtype: real
    default: '0'
    hide: part
  - id: ripple_db
    label: Gain Ripple (dB)
    category: Faults
    dtype: real
    default: '0'
    hide: part
  - id: ripple_degrees
    label: Phase Ripple (deg)
    category: Faults
    dtype: real
    default: '0'
    hide: part
  - id: leakage
    label: Leakage (amplitude)
    category: Faults
    dtype: real
    default: '0'
    hide: part
  - id: random_retune_phase
    label: Random Retune Phase
    category: Faults
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: radio_seed
    label: Ripple Seed
    category: Faults
    dtype: int
    default: '0'
    hide: part
  - id: gaps
    label: Gaps (first, count)
    category: Faults
    dtype: raw
    default: ()
    hide: part
  - id: start_time
    label: Start Time (s)
    dtype: raw
    hide: part
    default: None

inputs:
  - domain: stream
    dtype: complex

outputs:
  - domain: stream
    dtype: complex
    multiplicity: ${ getattr(array, 'length', 1) }
  - label: ref
    domain: stream
    dtype: complex
    optional: ${ not reference }
    hide: ${ not reference }

asserts:
  - ${ hasattr(plan, 'pulses') }
  - ${ array is None or hasattr(array, 'positions') }
  - ${ noise_power >= 0 }
  - ${ loop_delay >= 0 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.echo_simulator(
        plan=${plan},
        targets=${targets},
        noise_power=${noise_power},
        seed=${seed},
        hold_range=${hold_range},
        reference=${reference},
        loop_delay=${loop_delay},
        ripple_db=${ripple_db},
        ripple_degrees=${ripple_degrees},
        leakage=${leakage},
        random_retune_phase=${random_retune_phase},
        radio_seed=${radio_seed},
        gaps=${gaps},
        start_time=${start_time},
        array=${array},
    )
  callbacks:
    - set_targets(${targets})
    - set_noise_power(${noise_power})

documentation: |
  Turns transmitted samples into received ones, with fractional delay, carrier phase, motion and
  noise. No tag passes.

  Targets is a list of (range, velocity, amplitude); velocity is positive approaching. With Hold
  Range they return to their ranges at each burst.

  With the ID of an Antenna Array as Receive Array there is one output for each antenna, and a
  target is (range, velocity, amplitude, angle). The angle is in degrees, as the array reports it:
  an angle, an azimuth, or (azimuth, elevation).

  The Faults tab adds what a real radio does. With a Start Time the output has rx_time tags at the
  start and after each gap, as a USRP's does.

file_format: 1
