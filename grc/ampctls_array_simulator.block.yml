# gr-ampctls
id: ampctls_array_simulator
label: Array Simulator
category: '[AMP-CTLS]/Arrays'
flags: [python]

parameters:
  - id: array
    label: Array
    dtype: raw
    default: ampctls_gr.LinearArray(4)
  - id: directions
    label: Directions (deg)
    dtype: raw
    default: '[20]'
  - id: noise_power
    label: Noise Power
    dtype: real
    default: '0'
  - id: gain_error_db
    label: Gain Errors (dB)
    dtype: real
    default: '0'
    hide: part
  - id: phase_error_degrees
    label: Phase Errors (deg)
    dtype: real
    default: '0'
    hide: part
  - id: seed
    label: Noise Seed
    dtype: int
    default: '0'
    hide: part
  - id: radio_seed
    label: Error Seed
    dtype: int
    default: '0'
    hide: part

inputs:
  - domain: stream
    dtype: complex
    multiplicity: ${ len(directions) }

outputs:
  - domain: stream
    dtype: complex
    multiplicity: ${ getattr(array, 'length', 1) }

asserts:
  - ${ hasattr(array, 'positions') }
  - ${ len(directions) >= 1 }
  - ${ noise_power >= 0 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.array_simulator(
        array=${array},
        directions=${directions},
        noise_power=${noise_power},
        gain_error_db=${gain_error_db},
        phase_error_degrees=${phase_error_degrees},
        seed=${seed},
        radio_seed=${radio_seed},
    )
  callbacks:
    - set_directions(${directions})
    - set_noise_power(${noise_power})

documentation: |
  One stream per source in, one stream per antenna out. Each direction is an angle, an azimuth, or
  (azimuth, elevation), as the array reports them.

file_format: 1
