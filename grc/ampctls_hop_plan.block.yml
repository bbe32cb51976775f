# gr-ampctls
id: ampctls_hop_plan
label: Hop Plan
category: '[AMP-CTLS]/Radar'
flags: [show_id, python]

parameters:
  - id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 40e6
  - id: center_freq
    label: Center Frequency (Hz)
    dtype: real
    default: 5.8e9
  - id: step
    label: Step (Hz)
    dtype: real
    default: 1e6
  - id: pulses
    label: Pulses a Burst
    dtype: int
    default: '32'
  - id: pulse_width
    label: Pulse Width (s)
    dtype: real
    default: 1e-6
  - id: pri
    label: PRI (s)
    dtype: real
    default: 100e-6
  - id: seed
    label: Code Seed
    dtype: int
    default: '0'
    hide: part
  - id: new_code_each_burst
    label: New Code Each Burst
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: retune
    label: Hop by Retuning
    category: Radio
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: settling
    label: Settling Time (s)
    category: Radio
    dtype: real
    default: '0'
    hide: part
  - id: amplitude
    label: Amplitude
    category: Radio
    dtype: real
    default: '1'
    hide: part
  - id: edge
    label: Edge (share of pulse)
    category: Radio
    dtype: real
    default: '0.1'
    hide: part
  - id: gates
    label: Gates
    category: Gates
    dtype: int
    default: '1'
    hide: part
  - id: gate_start
    label: Gate Start (s)
    category: Gates
    dtype: real
    default: '0'
    hide: part
  - id: gate_width
    label: Gate Width (s)
    category: Gates
    dtype: raw
    default: None
    hide: part

value: ${ ampctls_gr.HopPlan(sample_rate, center_freq, step, pulses, pulse_width, pri, seed, new_code_each_burst, retune, settling, amplitude, edge, gates, gate_start, gate_width) }

asserts:
  - ${ pulses >= 2 }
  - ${ retune or pulses * step <= sample_rate }
  - ${ 0 < pulse_width <= pri }
  - ${ 0 < amplitude <= 1 }
  - ${ gates >= 1 }

templates:
  imports: import ampctls_gr
  var_make: |-
    self.${id} = ${id} = ampctls_gr.HopPlan(
        sample_rate=${sample_rate},
        center_freq=${center_freq},
        step=${step},
        pulses=${pulses},
        pulse_width=${pulse_width},
        pri=${pri},
        seed=${seed},
        new_code_each_burst=${new_code_each_burst},
        retune=${retune},
        settling=${settling},
        amplitude=${amplitude},
        edge=${edge},
        gates=${gates},
        gate_start=${gate_start},
        gate_width=${gate_width},
    )

documentation: |
  The waveform that the radar's source, collector and estimator share. Give this block's ID as
  their Hop Plan.

  The hops lie symmetrically about the center frequency. Pulses x Step must fit in the sample
  rate, unless the hops are made by retuning. Pulse width and PRI are rounded to whole samples.

  Gates are the echo delays that the receiver listens to. A width of None is 1 / Step, the
  unambiguous range.

  The command 'ampctls plan' prints a plan's resolution and limits.

file_format: 1
