# gr-ampctls
id: ampctls_recording_source
label: Recording Source
category: '[AMP-CTLS]/Files'
flags: [python]

parameters:
  - id: path
    label: File
    dtype: file_open
    default: ''
  - id: format
    label: Raw Format
    dtype: string
    default: ''
    hide: part
  - id: sample_rate
    label: 'Sample Rate (Hz, 0: file''s)'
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
  - id: iq
    label: Real Channel Pairs
    dtype: enum
    default: None
    options: [None, 'True', 'False']
    option_labels: [As the file says, Are I and Q, Are separate]
    hide: part
  - id: start
    label: Start (s)
    dtype: real
    default: '0'
    hide: part
  - id: duration
    label: 'Duration (s, 0: all)'
    dtype: real
    default: '0'
    hide: part
  - id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: none
  - id: channel
    label: Only Channel(s)
    dtype: raw
    default: None
    hide: part
  - id: variable
    label: Array or Column
    dtype: string
    default: ''
    hide: part

outputs:
  - domain: stream
    dtype: complex
    multiplicity: ${ channels if channel is None else 1 if isinstance(channel, int) else len(channel) }

asserts:
  - ${ channels >= 1 }
  - ${ start >= 0 }
  - ${ duration >= 0 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.recording_source(
        path=${path},
        format=${format} or None,
        sample_rate=${sample_rate} or None,
        center_freq=${center_freq},
        channels=${channels},
        iq=${iq},
        start=${start},
        duration=${duration} or None,
        repeat=${repeat},
        channel=${channel},
        variable=${variable} or None,
    )

documentation: |
  Plays any file that 'ampctls replay' reads, as one complex stream per channel, with the file's
  rx_rate, rx_freq and rx_time as tags. Real samples have no imaginary part. Array or Column
  chooses within a .mat, .npz, CSV or Touchstone file.

  Channels must match the file; for a raw file it says how many are interleaved. Raw Format (cf32,
  cf64, cs16, cs8, cu8) overrides the file's ending. Only Channel(s) takes one number, or a list.

  It runs as fast as it can; add a Throttle for a display.

file_format: 1
