# gr-ampctls
id: ampctls_recording_sink
label: Recording Sink
category: '[AMP-CTLS]/Files'
flags: [python]

parameters:
  - id: path
    label: File (SigMF)
    dtype: file_save
    default: capture
  - id: sample_rate
    label: 'Sample Rate (Hz, 0: tags)'
    dtype: real
    default: '0'
    hide: part
  - id: center_freq
    label: Center Frequency (Hz)
    dtype: raw
    default: None
    hide: part
  - id: channels
    label: Channels
    dtype: int
    default: '1'
  - id: real
    label: Float Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: plan
    label: Hop Plan
    dtype: raw
    default: None
    hide: part
  - id: array
    label: Array
    dtype: raw
    default: None
    hide: part
  - id: chain
    label: Collector, Estimator (IDs)
    dtype: string
    default: ''
  - id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: none

inputs:
  - domain: stream
    dtype: ${ 'float' if real else 'complex' }
    multiplicity: ${ channels }

asserts:
  - ${ len(path) > 0 }
  - ${ channels >= 1 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.recording_sink(
        path=${path},
        sample_rate=${sample_rate} or None,
        center_freq=${center_freq},
        channels=${channels},
        real=${real},
        plan=${plan},
        array=${array},
        chain=lambda: [getattr(self, name) for name in ${chain}.replace(',', ' ').split()],
        overwrite=${overwrite},
    )
  callbacks:
    - set_center_freq(${center_freq})

documentation: |
  Records streams as SigMF, with their times, gaps and tuning. A recording that is cut off still
  replays.

  Name the IDs of the collector and the estimator that take the same streams, with a comma
  between. Their settings are stored, and 'ampctls replay FILE' then gives exactly the live
  estimates. A Hop Plan or an Array alone is enough to replay with default settings.

  Soapy sources before GNU Radio 3.10.6 do not tag a retune. Give the radio's frequency variable
  as Center Frequency, and each change of it is recorded.

file_format: 1
