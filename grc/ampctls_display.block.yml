# gr-ampctls
id: ampctls_display
label: QT GUI Estimate Display
category: '[AMP-CTLS]'
flags: [python, need_qt_gui]

parameters:
  - id: title
    label: Title
    dtype: string
    default: ''
  - id: frame_rate
    label: Frame Rate (Hz)
    dtype: real
    default: '15'
    hide: part
  - id: trail_seconds
    label: Radar Trails (s)
    dtype: real
    default: '3'
    hide: part
  - id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
  - domain: message
    id: view
  - domain: message
    id: status
    optional: true

asserts:
  - ${ 0.1 <= frame_rate <= 60 }
  - ${ 0 <= trail_seconds <= 60 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.display(
        title=${title},
        frame_rate=${frame_rate},
        trail_seconds=${trail_seconds},
    )
    <% win = 'self._%s_win' % id %>\
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}

documentation: |
  Connect it to an estimator's 'view' port. It shows tones over the FFT, bearings over the
  beamformer's pattern, or radar targets on a range-velocity map, and a table of the values. Error
  bars are 1.96 standard errors each way. A radar with a receive array also gets a view from above.

  Connect a calibrator's 'status' to see whether a calibration worked. A zoom with the mouse stays
  until you press the A in the plot's corner.

file_format: 1
