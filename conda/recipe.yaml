# rattler-build build --recipe conda --channel conda-forge --output-dir build/conda
schema_version: 1

context:
  version: "0.1.0"

package:
  name: gnuradio-ampctls
  version: ${{ version }}

source:
  path: ..

build:
  number: 0
  skip:
    - win
    - match(python, "<3.10")
  script:
    - CMAKE_GENERATOR=Ninja ${{ PYTHON }} -m pip install . -vv --no-deps --no-build-isolation

requirements:
  build:
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake >=3.18
    - ninja
  # The solver uses no type of GNU Radio or of NumPy, so one build suits all their releases.
  host:
    - python
    - pip
    - scikit-build-core >=0.11
    - pybind11 >=2.12
    - eigen
    - fftw
    - libhwy >=1
  run:
    - python
    - gnuradio-core >=3.10.1,<3.11
    - gnuradio-qtgui
    - matplotlib-base >=3.6
    - numpy >=1.21
    - pyqtgraph
    - pysoundfile >=0.10
    # Later builds are for Qt 6, and GNU Radio's Qt 5 sinks abort with them.
    - qwt ==6.3.0 *_0
    - scipy >=1.8
    - threadpoolctl >=3
    - tqdm >=4.60

tests:
  - python:
      imports:
        - ampctls_gr
        - ampctls_gr.blocks
      pip_check: false
  - requirements:
      run:
        - gnuradio
    files:
      source:
        - tests/systems/try_conda.sh
    script:
      - bash tests/systems/try_conda.sh

about:
  summary: Off-grid frequency, direction and hopped-radar estimation for GNU Radio
  description: GNU Radio blocks, a Python library and the command ampctls.
  license: GPL-3.0-or-later
  license_file: LICENSE
