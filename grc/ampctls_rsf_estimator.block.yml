# gr-ampctls
id: ampctls_rsf_estimator
label: RSF Radar Estimator
category: '[AMP-CTLS]/Radar'
flags: [python]

parameters:
  - id: plan
    label: Hop Plan
    dtype: raw
    default: ampctls_hop_plan_0
  - id: array
    label: Receive Array
    dtype: raw
    default: None
    hide: ${ 'part' if array is None else 'none' }
  - id: velocity_span
    label: Velocity Span (+/- m/s)
    dtype: raw
    default: None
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
    vlen: ${ getattr(plan, 'pulses', 1) * getattr(plan, 'gates', 1) * getattr(array, 'length', 1) }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: stream
    dtype: complex
    vlen: ${ getattr(plan, 'pulses', 1) * getattr(plan, 'gates', 1) * getattr(array, 'length', 1) }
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
  - ${ hasattr(plan, 'pulses') }
  - ${ array is None or hasattr(array, 'positions') }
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
        model=${plan}.model(velocity_span=${velocity_span}, array=${array}),
        follow_tags=${follow_tags},
        ## generated: arguments
        count=${count} or None,
        max_count=${max_count},
        false_alarm=${false_alarm},
        noise_power=${noise_power} or None,
        method=${method},
        dynamic_range_db=${dynamic_range_db},
        missing=${missing},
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
    ## end of generated
    - set_model(${plan}.model(velocity_span=${velocity_span}, array=${array}))

documentation: |
  For a randomly stepped-frequency (RSF) radar.

  Finds the range and velocity of the targets in each burst from the pulse collector. Velocity is
  positive approaching. A Velocity Span of None is what the PRI allows, and 0 says that nothing
  moves.

  With the ID of an Antenna Array as Receive Array, each target also has a direction. Give the
  pulse collector as many Antennas.

  Each snapshot gives one message on 'estimates'. Connect 'view' to the display. With Pass Through
  the input is copied to an output, with the same dict as the tag 'estimate'.

  Count 0 chooses the number of components at the False Alarm Rate. The count and the thresholds
  can change while it runs, also by messages to 'command'.

  On a live radio, set Skip After to about 0.1 s: the estimator then skips snapshots rather than
  fall behind, and reports them on 'status'.

  With Track Sources, each source keeps a number under the key 'track', and the display draws it
  over time.

file_format: 1
