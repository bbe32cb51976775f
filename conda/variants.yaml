# For builds outside conda-forge, whose own pinnings take the place of this file.
python:
  - "3.11"
c_stdlib:
  - if: linux
    then: sysroot
c_stdlib_version:
  - if: linux
    then: "2.17"
