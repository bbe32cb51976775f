# gr-ampctls
id: ampctls_field_stream
label: Field to Stream
category: '[AMP-CTLS]'
flags: [python]

parameters:
  - id: field
    label: Field
    dtype: enum
    default: '''frequency'''
    ## generated: choices, by python -m ampctls_gr.system.generate
    options:
      - '''count'''
      - '''frequency'''
      - '''frequency_std'''
      - '''smoothed_frequency'''
      - '''frequency_rate'''
      - '''angle'''
      - '''angle_std'''
      - '''smoothed_angle'''
      - '''angle_rate'''
      - '''azimuth'''
      - '''azimuth_std'''
      - '''smoothed_azimuth'''
      - '''azimuth_rate'''
      - '''elevation'''
      - '''elevation_std'''
      - '''smoothed_elevation'''
      - '''elevation_rate'''
      - '''range'''
      - '''range_std'''
      - '''smoothed_range'''
      - '''range_rate'''
      - '''velocity'''
      - '''velocity_std'''
      - '''smoothed_velocity'''
      - '''velocity_rate'''
      - '''delay'''
      - '''delay_std'''
      - '''p'''
      - '''p_std'''
      - '''q'''
      - '''q_std'''
      - '''bandwidth'''
      - '''power'''
      - '''magnitude'''
      - '''snr_db'''
      - '''noise_power'''
      - '''residual_power'''
      - '''max_count_reached'''
      - '''valid'''
      - '''converged'''
      - '''misfit'''
      - '''drift'''
      - '''drift_std'''
      - '''decay'''
      - '''decay_std'''
      - '''frequency_time'''
      - '''linewidth'''
      - '''fundamental'''
      - '''order'''
      - '''thd'''
      - '''dead_channel'''
      - '''bearing'''
      - '''bearing_std'''
      - '''dropped_pulses'''
      - '''time'''
      - '''track'''
    option_labels:
      - 'count'
      - 'frequency'
      - 'frequency_std'
      - 'smoothed_frequency'
      - 'frequency_rate'
      - 'angle'
      - 'angle_std'
      - 'smoothed_angle'
      - 'angle_rate'
      - 'azimuth'
      - 'azimuth_std'
      - 'smoothed_azimuth'
      - 'azimuth_rate'
      - 'elevation'
      - 'elevation_std'
      - 'smoothed_elevation'
      - 'elevation_rate'
      - 'range'
      - 'range_std'
      - 'smoothed_range'
      - 'range_rate'
      - 'velocity'
      - 'velocity_std'
      - 'smoothed_velocity'
      - 'velocity_rate'
      - 'delay'
      - 'delay_std'
      - 'p'
      - 'p_std'
      - 'q'
      - 'q_std'
      - 'bandwidth'
      - 'power'
      - 'magnitude'
      - 'snr_db'
      - 'noise_power'
      - 'residual_power'
      - 'max_count_reached'
      - 'valid'
      - 'converged'
      - 'misfit'
      - 'drift'
      - 'drift_std'
      - 'decay'
      - 'decay_std'
      - 'frequency_time'
      - 'linewidth'
      - 'fundamental'
      - 'order'
      - 'thd'
      - 'dead_channel'
      - 'bearing'
      - 'bearing_std'
      - 'dropped_pulses'
      - 'time'
      - 'track'
    ## end of generated
  - id: component
    label: 'Component (0: strongest)'
    dtype: int
    default: '0'
  - id: track
    label: 'Track (None: by component)'
    dtype: raw
    default: None
    hide: ${ 'part' if track is None else 'none' }
  - id: absent
    label: Value If Absent
    dtype: raw
    default: None
    hide: part
  - id: subtract
    label: Subtract
    dtype: real
    default: '0'
    hide: part

inputs:
  - domain: message
    id: estimates

outputs:
  - domain: stream
    dtype: float

asserts:
  - ${ 0 <= component < 64 }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.field_stream(
        field=${field},
        component=${component},
        absent=${absent},
        subtract=${subtract},
        track=${track},
    )
  callbacks:
    - set_subtract(${subtract})
    - set_track(${track})

documentation: |
  One float for each estimate, for the stock number and time sinks. Where the component is absent,
  None repeats the last value. A float has seven digits, so subtract the center frequency from a
  frequency on the air.

  To follow one source, set Track Sources on the estimator, and give its number as Track.

file_format: 1
