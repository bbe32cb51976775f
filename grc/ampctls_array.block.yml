# gr-ampctls
id: ampctls_array
label: Antenna Array
category: '[AMP-CTLS]/Arrays'
flags: [show_id, python]

parameters:
  - id: layout
    label: Layout
    dtype: enum
    default: line
    options: [line, circle, sparse, plane, panel]
    option_labels: [Even line, Circle, Line at positions, Plane at positions, Upright panel]
  - id: elements
    label: Elements
    dtype: int
    default: '4'
    hide: ${ 'none' if layout in ('line', 'circle') else 'all' }
  - id: spacing
    label: Spacing
    dtype: real
    default: '0.5'
    hide: ${ 'none' if layout in ('line',) else 'all' }
  - id: radius
    label: Radius
    dtype: real
    default: '0.35'
    hide: ${ 'none' if layout in ('circle',) else 'all' }
  - id: clockwise
    label: Order
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Counter-clockwise, Clockwise]
    hide: ${ 'none' if layout in ('circle',) else 'all' }
  - id: positions
    label: Positions
    dtype: raw
    default: '[0, 0.5, 2, 3]'
    hide: ${ 'none' if layout in ('sparse', 'plane', 'panel') else 'all' }
  - id: sector
    label: Sector (low, high deg)
    dtype: raw
    default: None
    hide: ${ 'part' if layout in ('line', 'sparse') else 'all' }
  - id: elevation
    label: Known Elevation (deg)
    dtype: raw
    default: None
    hide: ${ 'none' if layout in ('circle', 'plane') else 'all' }
  - id: frequency
    label: 'Frequency (Hz, 0: lengths in wavelengths)'
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency else 'part' }
  - id: speed
    label: Wave Speed (m/s)
    dtype: real
    default: '299792458'
    hide: part
  - id: heading
    label: Compass Heading (deg)
    dtype: raw
    default: None
    hide: part

value: ${ ampctls_gr.LinearArray(elements, spacing, sector, frequency=frequency or None, speed=speed, heading=heading) if layout == 'line'
  else ampctls_gr.PlanarArray.circular(elements, radius, elevation, clockwise, frequency=frequency or None, speed=speed, heading=heading) if layout == 'circle'
  else ampctls_gr.LinearArray.at(positions, sector, frequency=frequency or None, speed=speed, heading=heading) if layout == 'sparse'
  else ampctls_gr.PlanarArray(positions, elevation, frequency=frequency or None, speed=speed, heading=heading) if layout == 'plane'
  else ampctls_gr.PanelArray(positions, frequency=frequency or None, speed=speed, heading=heading) }

asserts:
  - ${ elements >= 2 }
  - ${ spacing > 0 }
  - ${ radius > 0 }

templates:
  imports: import ampctls_gr
  var_make: |-
    % if layout == 'line':
    self.${id} = ${id} = ampctls_gr.LinearArray(${elements}, ${spacing}, ${sector}, frequency=${frequency} or None, speed=${speed}, heading=${heading})
    % elif layout == 'circle':
    self.${id} = ${id} = ampctls_gr.PlanarArray.circular(${elements}, ${radius}, ${elevation}, ${clockwise}, frequency=${frequency} or None, speed=${speed}, heading=${heading})
    % elif layout == 'sparse':
    self.${id} = ${id} = ampctls_gr.LinearArray.at(${positions}, ${sector}, frequency=${frequency} or None, speed=${speed}, heading=${heading})
    % elif layout == 'panel':
    self.${id} = ${id} = ampctls_gr.PanelArray(${positions}, frequency=${frequency} or None, speed=${speed}, heading=${heading})
    % else:
    self.${id} = ${id} = ampctls_gr.PlanarArray(${positions}, ${elevation}, frequency=${frequency} or None, speed=${speed}, heading=${heading})
    % endif

documentation: |
  An array's geometry. Give this block's ID as the Array of the DoA estimator, the calibrator or
  the simulator.

  A line reports the angle from broadside, positive toward higher positions. A circle or plane
  reports the azimuth, counter-clockwise from +x, and the elevation unless that is known. A circle
  has element 0 on +x and the others in the given Order; a KrakenSDR's run clockwise. A plane's
  positions are a list of (x, y). A panel's are a list of (x, z), and its axis is at the azimuth 90.

  Lengths are in wavelengths. With a Frequency they are in metres, and a radio's rx_freq tags
  override it. With a Compass Heading the results also have a bearing: give that of a line's
  broadside, of a circle's or plane's +x, or of a panel's axis.

file_format: 1
