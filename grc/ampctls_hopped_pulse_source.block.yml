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

inputs:
  - domain: message
    id: async_msgs
    optional: true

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

  With a Start Time, the train is one timed stream for a USRP (tx_sob, tx_time, tx_eob), and a
  plan that retunes gets timed tx_command tags that tune both the transmitter and the receiver.
  Give the pulse collector the same time. Connect the USRP sink's async_msgs, so that the train
  is taken up again after an underflow.

  Transmitting needs a licence or a cable.

file_format: 1
