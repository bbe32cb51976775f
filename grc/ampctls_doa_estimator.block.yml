# gr-ampctls
id: ampctls_doa_estimator
label: DoA Estimator
category: '[AMP-CTLS]/Arrays'
flags: [python]

parameters:
  - id: array
    label: Array
    dtype: raw
    default: ampctls_gr.LinearArray(4)
  - id: snapshots
    label: Looks (samples per antenna)
    dtype: int
    default: '256'
  - id: covariance
    label: Input Is a Covariance
    dtype: bool
    default: 'False'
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
  - id: sample_rate
    label: 'Sample Rate (0: from tags)'
    category: Signal
    dtype: real
    default: '0'
    hide: part
  - id: center_freq
    label: 'Center Frequency (0: from tags)'
    category: Signal
    dtype: real
    default: '0'
    hide: part
  ## end of generated
  - id: follow_tags
    label: Follow Tuning Tags
    category: Signal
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
    vlen: ${ getattr(array, 'length', 1) * (getattr(array, 'length', 1) if covariance else snapshots) }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: stream
    dtype: complex
    vlen: ${ getattr(array, 'length', 1) * (getattr(array, 'length', 1) if covariance else snapshots) }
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
  - ${ hasattr(array, 'positions') }
  - ${ snapshots >= 1 }
  - ${ count < getattr(array, 'length', 1) }
  ## generated: asserts, by python -m ampctls_gr.system.generate
  - ${ 0 <= count <= 64 }
  - ${ 1 <= max_count <= 64 }
  - ${ 1e-15 <= false_alarm <= 0.5 }
  - ${ noise_power >= 0 }
  - ${ 1 <= dynamic_range_db <= 300 }
  - ${ 0 <= channel_error <= 30 }
  - ${ sample_rate >= 0 }
  ## end of generated
  - ${ threads >= 1 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.estimator(
        model=${array},
        snapshots=${snapshots},
        covariance=${covariance},
        ## generated: arguments
        count=${count} or None,
        max_count=${max_count},
        false_alarm=${false_alarm},
        noise_power=${noise_power} or None,
        method=${method},
        dynamic_range_db=${dynamic_range_db},
        missing=${missing},
        noise=${noise},
        channel_error=${channel_error} or None,
        band=${band},
        ignore_dc=${ignore_dc},
        sample_rate=${sample_rate} or None,
        center_freq=${center_freq} or None,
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
        follow_tags=${follow_tags},
        passthrough=${passthrough},
        max_latency=${max_latency} or None,
        threads=${threads},
    )
  callbacks:
    ## generated: callbacks, by python -m ampctls_gr.system.generate
    - set_sample_rate(${sample_rate})
    - set_center_freq(${center_freq})
    - set_count(${count})
    - set_max_count(${max_count})
    - set_false_alarm(${false_alarm})
    - set_noise_power(${noise_power})
    - set_dynamic_range_db(${dynamic_range_db})
    - set_noise(${noise})
    - set_channel_error(${channel_error})
    - set_band(${band})
    - set_ignore_dc(${ignore_dc})
    ## end of generated
    - set_model(${array})

documentation: |
  Finds the directions of the sources at an antenna array, coherent ones included. Looks must
  equal the snapshot collector's Length. Or the input is the covariance matrix of so many
  looks, row after row.

  The error of a real array is found from the data; Channel Error sets its least level. With a
  Band, in Hz, only the signals in it count, and real channels work too. A 'misfit' points to an
  array that is uncalibrated or cabled in the wrong order.

  Each snapshot gives one message on 'estimates'. Connect 'view' to the display. With Pass Through
  the input is copied to an output, with the same dict as the tag 'estimate'.

  Count 0 chooses the number of components at the False Alarm Rate. The count and the thresholds
  can change while it runs, also by messages to 'command'.

  On a live radio, set Skip After to about 0.1 s: the estimator then skips snapshots rather than
  fall behind, and reports them on 'status'.

  With Track Sources, each source keeps a number under the key 'track', and the display draws it
  over time.

file_format: 1
