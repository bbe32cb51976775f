# gr-ampctls
id: ampctls_gr_radar_adapter
label: gr-radar Adapter
category: '[AMP-CTLS]/Radar'
flags: [python]

parameters:
  - id: burst_seconds
    label: 'Burst Duration (s, 0: rx_time)'
    dtype: real
    default: '0'

inputs:
  - domain: message
    id: estimates

outputs:
  - domain: message
    id: Msg out
    optional: true

asserts:
  - ${ burst_seconds >= 0 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.gr_radar_adapter(
        burst_seconds=${burst_seconds} or None,
    )

documentation: |
  Passes radar estimates to gr-radar's printer, tracker and plots. Where the stream has no rx_time
  tags, set Burst Duration to pulses x PRI.

file_format: 1
