# gr-ampctls
id: ampctls_harmonic_estimator
label: Harmonic Estimator
category: '[AMP-CTLS]'
flags: [python]

parameters:
  - id: length
    label: Length (samples)
    dtype: int
    default: '256'
  - id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
  - id: center_freq
    label: Center Frequency (Hz)
    dtype: real
    default: '0'
  - id: real
    label: Real Signal
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [As the Collector Says, Always]
    hide: part
  - id: band
    label: Band (low, high Hz)
    dtype: raw
    default: None
    hide: part
  - id: ignore_dc
    label: Ignore DC Spike
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: times
    label: Uneven Times (s)
    dtype: raw
    default: None
    hide: part
  - id: snapshots
    label: Looks
    dtype: int
    default: '1'
    hide: part
  - id: follow_tags
    label: Follow Tuning Tags
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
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
  - id: method
    label: 'Method'
    category: Method
    dtype: enum
    default: '''fast'''
    options: ['''fast''', '''paper''']
    option_labels: ['Fast', 'Paper']
    hide: part
  - id: dynamic_range_db
    label: 'Dynamic Range (dB)'
    category: Detection
    dtype: real
    default: '60.0'
    hide: part
  - id: missing
    label: 'Missing Samples (indices)'
    category: Detection
    dtype: raw
    default: 'None'
    hide: part
  - id: grid_size
    label: 'Grid Size'
    category: Method
    dtype: raw
    default: 'None'
    hide: ${ 'part' if method == "'paper'" else 'all' }
  - id: grid_sigma
    label: 'Grid Sigma'
    category: Method
    dtype: raw
    default: 'None'
    hide: ${ 'part' if method == "'paper'" else 'all' }
  - id: noise_sigma
    label: 'Noise Sigma'
    category: Method
    dtype: raw
    default: 'None'
    hide: ${ 'part' if method == "'paper'" else 'all' }
  - id: iterations
    label: 'Iterations'
    category: Method
    dtype: raw
    default: 'None'
    hide: ${ 'part' if method == "'paper'" else 'all' }
  - id: stop_residual
    label: 'Stop at Residual Norm'
    category: Method
    dtype: raw
    default: 'None'
    hide: ${ 'part' if method == "'paper'" else 'all' }
  - id: stop_ratio
    label: 'Stop at Residual Ratio'
    category: Method
    dtype: raw
    default: 'None'
    hide: ${ 'part' if method == "'paper'" else 'all' }
  - id: noise
    label: 'Noise Floor'
    category: Detection
    dtype: enum
    default: '''auto'''
    options: ['''auto''', '''white''']
    option_labels: ['As Measured', 'White']
    hide: part
  - id: steady
    label: 'Steady Tones Only'
    category: Detection
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: harmonics
    label: 'Harmonic Families'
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
  - id: passthrough
    label: Pass Through
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: max_latency
    label: 'Skip After (s, 0: never)'
    dtype: real
    default: '0'
    hide: part
  - id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part

inputs:
  - domain: stream
    dtype: complex
    vlen: ${ length * snapshots }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: stream
    dtype: complex
    vlen: ${ length * snapshots }
    optional: ${ not passthrough }
    hide: ${ not passthrough }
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
  - ${ length >= 2 }
  - ${ sample_rate > 0 }
  - ${ count < length }
  - ${ times is None or (len(times) == length and band is not None) }
  ## generated: asserts, by python -m ampctls_gr.system.generate
  - ${ 0 <= count <= 64 }
  - ${ 1 <= max_count <= 64 }
  - ${ 1e-15 <= false_alarm <= 0.5 }
  - ${ noise_power >= 0 }
  - ${ 1 <= dynamic_range_db <= 300 }
  ## end of generated
  - ${ threads >= 1 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.estimator(
        model=ampctls_gr.Harmonic(${length}, ${sample_rate}, ${center_freq}, ${real}, ${band}, ${ignore_dc}) if ${times} is None else ampctls_gr.Harmonic.at_times(${times}, ${band}, ${real}, ${ignore_dc}),
        snapshots=${snapshots},
        follow_tags=${follow_tags},
        ## generated: arguments
        count=${count} or None,
        max_count=${max_count},
        false_alarm=${false_alarm},
        noise_power=${noise_power} or None,
        method=${method},
        dynamic_range_db=${dynamic_range_db},
        missing=${missing},
        noise=${noise},
        steady=${steady},
        harmonics=${harmonics},
        % if method == "'paper'":
        grid_size=${grid_size},
        grid_sigma=${grid_sigma},
        noise_sigma=${noise_sigma},
        iterations=${iterations},
        stop_residual=${stop_residual},
        stop_ratio=${stop_ratio},
        % endif
        ## end of generated
        track=${track},
        passthrough=${passthrough},
        max_latency=${max_latency} or None,
        threads=${threads},
    )
  callbacks:
    ## generated: callbacks, by python -m ampctls_gr.system.generate
    - set_count(${count})
    - set_max_count(${max_count})
    - set_false_alarm(${false_alarm})
    - set_noise_power(${noise_power})
    - set_dynamic_range_db(${dynamic_range_db})
    - set_noise(${noise})
    - set_steady(${steady})
    ## end of generated
    - set_model(ampctls_gr.Harmonic(${length}, ${sample_rate}, ${center_freq}, ${real}, ${band}, ${ignore_dc}) if ${times} is None else ampctls_gr.Harmonic.at_times(${times}, ${band}, ${real}, ${ignore_dc}))

documentation: |
  Finds the frequencies of the tones in each vector, off any grid. rx_rate and rx_freq tags
  override the sample rate and center frequency. Uneven Times, one for each sample, need a Band.

  It follows the noise floor, leaves impulses out, and reports a source that drifts, decays or is
  keyed as one tone. Noise Floor White with Steady Tones Only turns all of that off. With a Band,
  only the tones in it are reported. Doubt an estimate whose 'misfit' is set.

  Each snapshot gives one message on 'estimates'. Connect 'view' to the display. With Pass Through
  the input is copied to an output, with the same dict as the tag 'estimate'.

  Count 0 chooses the number of components at the False Alarm Rate. The count and the thresholds
  can change while it runs, also by messages to 'command'.

  On a live radio, set Skip After to about 0.1 s: the estimator then skips snapshots rather than
  fall behind, and reports them on 'status'.

  With Track Sources, each source keeps a number under the key 'track', and the display draws it
  over time.

file_format: 1
