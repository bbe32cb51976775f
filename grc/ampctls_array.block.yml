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
    options: [line, circle, sparse, plane]
    option_labels: [Even line, Circle, Line at positions, Plane at positions]
  - id: elements
    label: Elements
    dtype: int
    default: '4'
    hide: ${ 'none' if layout in ('line', 'circle') else 'all' }
  - id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if layout in ('line',) else 'all' }
  - id: radius
    label: Radius (wavelengths)
    dtype: real
    default: '0.35'
    hide: ${ 'none' if layout in ('circle',) else 'all' }
  - id: positions
    label: Positions (wavelengths)
    dtype: raw
    default: '[0, 0.5, 2, 3]'
    hide: ${ 'none' if layout in ('sparse', 'plane') else 'all' }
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

value: ${ ampctls_gr.LinearArray(elements, spacing, sector) if layout == 'line' else ampctls_gr.PlanarArray.circular(elements, radius, elevation) if layout == 'circle' else ampctls_gr.LinearArray.at(positions,
  sector) if layout == 'sparse' else ampctls_gr.PlanarArray(positions, elevation) }

asserts:
  - ${ elements >= 2 }
  - ${ spacing > 0 }
  - ${ radius > 0 }

templates:
  imports: import ampctls_gr
  var_make: |-
    % if layout == 'line':
    self.${id} = ${id} = ampctls_gr.LinearArray(${elements}, ${spacing}, ${sector})
    % elif layout == 'circle':
    self.${id} = ${id} = ampctls_gr.PlanarArray.circular(${elements}, ${radius}, ${elevation})
    % elif layout == 'sparse':
    self.${id} = ${id} = ampctls_gr.LinearArray.at(${positions}, ${sector})
    % else:
    self.${id} = ${id} = ampctls_gr.PlanarArray(${positions}, ${elevation})
    % endif

documentation: |
  An array's geometry. Give this block's ID as the Array of the DoA estimator, the calibrator or
  the simulator.

  A line reports the angle from broadside, positive toward higher positions. A circle or plane
  reports the azimuth, counter-clockwise from +x, and the elevation unless that is known. A circle
  has element 0 on +x and the others counter-clockwise. A plane's positions are a list of (x, y).

file_format: 1
