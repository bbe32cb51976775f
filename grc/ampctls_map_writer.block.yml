# gr-ampctls
id: ampctls_map_writer
label: Map Writer
category: '[AMP-CTLS]/Arrays'
flags: [python]

parameters:
  - id: array
    label: Array
    dtype: raw
    default: ampctls_gr.LinearArray(4)
  - id: path
    label: File
    dtype: file_save
    default: DOA_value.html
  - id: latitude
    label: Latitude (deg north)
    dtype: raw
    default: None
  - id: longitude
    label: Longitude (deg east)
    dtype: raw
    default: None
  - id: heading
    label: Heading (deg)
    dtype: raw
    default: None
  - id: speed
    label: Speed (m/s)
    dtype: real
    default: '0'
    hide: part
  - id: frequency
    label: Frequency (Hz)
    dtype: raw
    default: None
    hide: part
  - id: station_name
    label: Station Name
    dtype: string
    default: ampctls
  - id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
  - domain: message
    id: estimates
  - domain: message
    id: command
    optional: true

asserts:
  - ${ hasattr(getattr(array, 'array', array), 'positions') }
  - ${ path.lower().endswith(('.xml', '.html', '.csv')) }
  - ${ latitude is None or -90 <= latitude <= 90 }
  - ${ longitude is None or -180 <= longitude <= 180 }
  - ${ heading is None or -360 <= heading <= 360 }
  - ${ speed >= 0 }
  - ${ frequency is None or frequency >= 0 }
  - ${ bool(station_name.strip()) and station_name.isprintable() }
  - ${ path.lower().endswith('.xml') or not (set(station_name) & set(',"<>&') or station_name.strip()[:1] in '=+-@') }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.map_writer(
        array=${array},
        path=${path},
        latitude=${latitude},
        longitude=${longitude},
        heading=${heading},
        speed=${speed},
        frequency=${frequency},
        name=${station_name},
        overwrite=${overwrite},
    )
  callbacks:
    - set_latitude(${latitude})
    - set_longitude(${longitude})
    - set_heading(${heading})
    - set_speed(${speed})
    - set_frequency(${frequency})

documentation: |
  Writes the bearings of a DoA or Emitter Estimator for a map. Give it the same Array.

  A file that ends in .xml is for DF Aggregator, and DOA_value.html is for the KrakenSDR app. Both
  hold the latest bearings. Serve their folder with: python3 -m http.server 8081 --directory FOLDER
  A .csv is a log of the app's lines, and needs Overwrite if it exists.

  Nothing is written until Latitude and Longitude are known. Heading is clockwise from north and
  replaces the array's; None leaves that, or north. Frequency is for estimates that have none of
  their own; None takes the array's.

  A moving station sends a dict of latitude, longitude, heading, speed or frequency to 'command'.

file_format: 1
