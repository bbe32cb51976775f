# gr-ampctls
id: ampctls_emitter_estimator
label: Emitter Estimator
category: '[AMP-CTLS]/Arrays'
flags: [python]

parameters:
  - id: array
    label: Array
    dtype: raw
    default: ampctls_gr.PlanarArray.circular(5, 0.35, 0)
  - id: snapshots
    label: Length (samples)
    dtype: int
    default: '65536'
  - id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
  - id: center_freq
    label: Center Frequency (Hz)
    dtype: real
    default: '0'
  ## generated: parameters, by python -m ampctls_gr.system.generate
  - id: max_count
    label: 'Max Count'
    category: Detection
    dtype: int
    default: '32'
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
  - id: missing
    label: 'Missing Antennas (indices)'
    category: Detection
    dtype: raw
    default: 'None'
    hide: part
  - id: noise
    label: 'Noise Floor'
    category: Detection
    dtype: enum
    default: '''auto'''
    options: ['''auto''', '''white''']
    option_labels: ['As Measured', 'White']
    hide: part
  - id: channel_error
    label: 'Channel Error (deg RMS)'
    dtype: real
    default: '0'
  - id: band
    label: 'Band (low, high Hz)'
    category: Signal
    dtype: raw
    default: 'None'
    hide: part
  - id: ignore_dc
    label: 'Ignore DC Spike'
    category: Signal
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  ## end of generated
  - id: follow_tags
    label: Follow Tuning Tags
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: track
    label: Track Sources
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if track else 'part' }
  - id: max_latency
    label: 'Skip After (s, 0: never)'
    dtype: real
    default: '0'
    hide: part

inputs:
  - domain: stream
    dtype: complex
    vlen: ${ getattr(array, 'length', 1) * snapshots }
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
  - ${ hasattr(array, 'positions') }
  - ${ snapshots >= 256 }
  - ${ sample_rate > 0 }
  ## generated: asserts, by python -m ampctls_gr.system.generate
  - ${ 1 <= max_count <= 64 }
  - ${ 1e-15 <= false_alarm <= 0.5 }
  - ${ noise_power >= 0 }
  - ${ 1 <= dynamic_range_db <= 300 }
  - ${ 0 <= channel_error <= 30 }
  ## end of generated

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.estimator(
        model=ampctls_gr.Emitters(${array}, ${sample_rate}, ${center_freq}),
        snapshots=${snapshots},
        ## generated: arguments
        max_count=${max_count},
        false_alarm=${false_alarm},
        noise_power=${noise_power} or None,
        dynamic_range_db=${dynamic_range_db},
        missing=${missing},
        noise=${noise},
        channel_error=${channel_error} or None,
        band=${band},
        ignore_dc=${ignore_dc},
        ## end of generated
        follow_tags=${follow_tags},
        track=${track},
        max_latency=${max_latency} or None,
    )
  callbacks:
    - set_model(ampctls_gr.Emitters(${array}, ${sample_rate}, ${center_freq}))
    ## generated: callbacks, by python -m ampctls_gr.system.generate
    - set_max_count(${max_count})
    - set_false_alarm(${false_alarm})
    - set_noise_power(${noise_power})
    - set_dynamic_range_db(${dynamic_range_db})
    - set_noise(${noise})
    - set_channel_error(${channel_error})
    - set_band(${band})
    - set_ignore_dc(${ignore_dc})
    ## end of generated

documentation: |
  Finds every signal in the band that an antenna array receives, with its frequency, bandwidth,
  power and direction. There may be more signals than antennas, and several directions on one
  frequency. Length must equal the snapshot collector's.

  Each snapshot gives one message on 'estimates'. Connect 'view' to the display, which plots
  direction against frequency under the spectrum.

  On a live radio, set Skip After to about 0.1 s: the estimator then skips snapshots rather than
  fall behind, and reports them on 'status'.

  With Track Sources, each source keeps a number under the key 'track', and the display draws it
  over time.

file_format: 1
