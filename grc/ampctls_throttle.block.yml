# gr-ampctls
id: ampctls_throttle
label: Example Throttle
category: '[AMP-CTLS]'
flags: [python, throttle]

parameters:
  - id: samples_per_second
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate

inputs:
  - domain: stream
    dtype: complex

outputs:
  - domain: stream
    dtype: complex

asserts:
  - ${ samples_per_second > 0 }

templates:
  imports: from gnuradio import blocks
  make: blocks.throttle(gr.sizeof_gr_complex, ${samples_per_second}, True)
  callbacks:
    - set_sample_rate(${samples_per_second})

documentation: |
  GNU Radio's own throttle for a complex stream. Later releases of GNU Radio 3.10 warn about the
  first Throttle block, and earlier ones lack the second, so the examples use this one. In your own
  flowgraphs, use whichever you like.

file_format: 1
