# gr-ampctls
id: ampctls_snapshot_collector
label: Snapshot Collector
category: '[AMP-CTLS]'
flags: [python]

parameters:
  - id: length
    label: Length (samples)
    dtype: int
    default: '256'
  - id: hop
    label: 'Stride (samples, 0: length)'
    dtype: int
    default: '0'
    hide: ${ 'none' if hop else 'part' }
  - id: antennas
    label: Antennas
    dtype: int
    default: '1'
  - id: align_tag
    label: Align to Tag
    dtype: string
    default: ''
    hide: part
  - id: one_per_tag
    label: One Snapshot per Tag
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: real
    label: Float Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if real else 'part' }
  - id: sample_rate
    label: 'Sample Rate (Hz, 0: tags)'
    dtype: real
    default: '0'
    hide: part

inputs:
  - domain: stream
    dtype: ${ 'float' if real else 'complex' }
    multiplicity: ${ antennas }

outputs:
  - domain: stream
    dtype: complex
    vlen: ${ length * antennas }
  - domain: message
    id: status
    optional: true

asserts:
  - ${ length >= 1 }
  - ${ hop >= 0 }
  - ${ antennas >= 1 }
  - ${ align_tag or not one_per_tag }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.snapshot_collector(
        length=${length},
        hop=${hop} or None,
        antennas=${antennas},
        align_tag=${align_tag} or None,
        one_per_tag=${one_per_tag},
        real=${real},
        sample_rate=${sample_rate} or None,
    )

documentation: |
  Cuts one stream into vectors for the Harmonic estimator, or one stream per antenna into snapshots
  for the DoA estimator, whose Looks must equal this Length.

  Stride is the distance from one snapshot's start to the next: less than Length overlaps, more
  skips.

  For a float stream, such as audio, set Float Input. The estimator learns it from a tag.

  A gap in rx_time drops only the snapshots it touches, and is reported on 'status'. Set Sample
  Rate if a resampler upstream has made the rx_rate tags wrong.

file_format: 1
