# What `cpack -G DEB` needs; scripts/build-deb runs it.
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" CPACK_PACKAGE_VERSION "${version_line}")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Off-grid estimation of tones, directions and radar targets")
set(CPACK_PACKAGE_DESCRIPTION "GNU Radio blocks, a Python library and the command ampctls.")
set(CPACK_PACKAGE_CONTACT "The gr-ampctls developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
  "${PROJECT_SOURCE_DIR}/cmake/debian/postinst" "${PROJECT_SOURCE_DIR}/cmake/debian/prerm")

# The solver is built for one minor version of Python.
math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  "python3 (>= 3.${Python_VERSION_MINOR})" "python3 (<< 3.${next_minor})" "gnuradio (>= 3.10.1)"
  gir1.2-gtk-3.0 python3-numpy python3-scipy python3-matplotlib python3-pyqtgraph
  python3-soundfile python3-threadpoolctl python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-scikit-rf, python3-h5py")
include(CPack)
