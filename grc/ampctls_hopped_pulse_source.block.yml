# gr-ampctls
id: ampctls_hopped_pulse_source
label: Hopped Pulse Source
category: '[AMP-CTLS]/Radar'
flags: [python]

parameters:
  - id: plan
    label: Hop Plan
    dtype: raw
    default: ampctls_hop_plan_0
  - id: bursts
    label: 'Bursts (0: no end)'
    dtype: int
    default: '0'
  - id: start_time
    label: Start Time (s)
    dtype: raw
    hide: part
    default: None

outputs:
  - domain: stream
    dtype: complex

asserts:
  - ${ hasattr(plan, 'pulses') }
  - ${ bursts >= 0 }
  - ${ start_time is None or start_time >= 0 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.hopped_pulse_source(
        plan=${plan},
        bursts=${bursts},
        start_time=${start_time},
    )

documentation: |
  The plan's pulses; sample 0 starts pulse 0. Each pulse has the tag 'pulse', and each burst
  'burst' and 'hop_code'.

  With a Start Time, each burst also has tx_sob, tx_time and tx_eob for a USRP, and a plan that
  retunes gets a timed tx_command for each pulse. Give the pulse collector the same time.

  Transmitting needs a licence or a cable.

file_format: 1
