# gr-ampctls
id: ampctls_sweep_estimator
label: Sweep Echo Estimator
category: '[AMP-CTLS]/Radar'
flags: [python]

parameters:
  - id: first
    label: First Frequency (Hz)
    dtype: real
    default: 100e6
  - id: step
    label: Step (Hz)
    dtype: real
    default: 4e6
  - id: points
    label: Points
    dtype: int
    default: '101'
  - id: velocity_factor
    label: Velocity Factor
    dtype: real
    default: '1.0'
  - id: one_way
    label: Measures
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Reflection, Transmission]
  ## generated: parameters, by python -m ampctls_gr.system.generate
  - id: count
    label: 'Count (0: choose)'
    dtype: int
    default: '0'
  - id: max_count
    label: 'Max Count'
    category: Detection
    dtype: int
    default: '8'
    hide: part
  - id: false_alarm
    label: 'False Alarm Rate'
    category: Detection
    dtype: real
    default: '0.001'
    hide: part
  - id: noise_power
    label: 'Noise Power (0: measure)'
    category: Detection
    dtype: real
    default: '0'
    hide: part
  - id: dynamic_range_db
    label: 'Dynamic Range (dB)'
    category: Detection
    dtype: real
    default: '60.0'
    hide: part
  - id: steady
    label: 'Steady Tones Only'
    category: Detection
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  ## end of generated
  - id: track
    label: Track Sources
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if track else 'part' }

inputs:
  - domain: stream
    dtype: complex
    vlen: ${ points }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: message
    id: estimates
    optional: true
  - domain: message
    id: view
    optional: true
  - domain: message
    id: status
    optional: true
  - domain: message
    id: batches
    optional: true

asserts:
  - ${ step > 0 and points > 2 }
  - ${ 0.01 <= velocity_factor <= 1 }
  ## generated: asserts, by python -m ampctls_gr.system.generate
  - ${ 0 <= count <= 64 }
  - ${ 1 <= max_count <= 64 }
  - ${ 1e-15 <= false_alarm <= 0.5 }
  - ${ noise_power >= 0 }
  - ${ 1 <= dynamic_range_db <= 300 }
  ## end of generated

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.estimator(
        model=ampctls_gr.Sweep([${first} + n * ${step} for n in range(${points})], ${velocity_factor}, ${one_way}),
        ## generated: arguments
        count=${count} or None,
        max_count=${max_count},
        false_alarm=${false_alarm},
        noise_power=${noise_power} or None,
        dynamic_range_db=${dynamic_range_db},
        steady=${steady},
        ## end of generated
        track=${track},
    )
  callbacks:
    ## generated: callbacks, by python -m ampctls_gr.system.generate
    - set_count(${count})
    - set_max_count(${max_count})
    - set_false_alarm(${false_alarm})
    - set_noise_power(${noise_power})
    - set_dynamic_range_db(${dynamic_range_db})
    - set_steady(${steady})
    ## end of generated
    - set_model(ampctls_gr.Sweep([${first} + n * ${step} for n in range(${points})], ${velocity_factor}, ${one_way}))

documentation: |
  Finds the range and delay of each echo in a network analyser's sweep. Each input vector is one
  sweep. To read a Touchstone file, put a Recording Source and a Snapshot Collector before it.

  The Velocity Factor is the cable's, about 0.66 for solid coaxial cable and 1 for air.

  With Track Sources, each source keeps a number under the key 'track', and the display draws it
  over time.

file_format: 1
