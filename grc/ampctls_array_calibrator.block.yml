# gr-ampctls
id: ampctls_array_calibrator
label: Array Calibrator
category: '[AMP-CTLS]/Arrays'
flags: [python]

parameters:
  - id: array
    label: Array
    dtype: raw
    default: ampctls_gr.LinearArray(4)
  - id: path
    label: Calibration File
    dtype: file_save
    default: ''
  - id: direction
    label: Source Direction (deg)
    dtype: raw
    default: None
  - id: samples
    label: Samples to Average
    dtype: int
    default: '4096'
    hide: part
  - id: at_start
    label: Calibrate at Start
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
  - domain: stream
    dtype: complex
    multiplicity: ${ getattr(array, 'length', 1) }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: stream
    dtype: complex
    multiplicity: ${ getattr(array, 'length', 1) }
  - domain: message
    id: status
    optional: true

asserts:
  - ${ hasattr(array, 'positions') }
  - ${ samples >= getattr(array, 'length', 1) }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.array_calibrator(
        array=${array},
        path=${path} or None,
        direction=${direction},
        samples=${samples},
        at_start=${at_start},
    )

documentation: |
  Evens out the gain, phase and delay of an array's channels. The message 'calibrate' on
  'command' measures them; a Msg Push Button with that name sends it. Delays need a wide signal,
  and Samples to Average of four times the longest.

  Source Direction is None for a splitter, or for one source on the air {'angle': 20} or
  {'azimuth': 90, 'elevation': 0}.

  The file is read at the start if it exists, and written after each measurement. gr-doa's files
  are read too. A file from 'ampctls calibrate' can also hold the coupling between the antennas.

file_format: 1
