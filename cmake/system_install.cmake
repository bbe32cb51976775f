# What `make install`, `ctest` and `make uninstall` need when pip is not driving. Sets package_dir.
include(GNUInstallDirs)

foreach(module numpy scipy matplotlib threadpoolctl tqdm)
  execute_process(COMMAND "${Python_EXECUTABLE}" -c "import ${module}"
    RESULT_VARIABLE missing ERROR_QUIET)
  if(missing)
    message(FATAL_ERROR "${Python_EXECUTABLE} lacks ${module}. On Debian or Ubuntu:\n"
      "  sudo apt install python3-${module}")
  endif()
endforeach()

set(GR_PYTHON_DIR "" CACHE STRING "Where to install the package; empty for Python's own choice")
set(site_dir "${GR_PYTHON_DIR}")
if(NOT site_dir)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/site_dir.py" "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE site_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
set(package_dir "${site_dir}/ampctls_gr")
get_filename_component(full_site_dir "${site_dir}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
message(STATUS "The package goes to ${full_site_dir}, for ${Python_EXECUTABLE}")

install(DIRECTORY python/ampctls_gr DESTINATION "${site_dir}" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION "${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks"
  FILES_MATCHING PATTERN "*.yml")
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}" RENAME copyright)
file(RELATIVE_PATH site_from_bin "${CMAKE_INSTALL_FULL_BINDIR}" "${full_site_dir}")
configure_file(cmake/ampctls.in ampctls @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/ampctls" DESTINATION "${CMAKE_INSTALL_BINDIR}")

configure_file(cmake/uninstall.cmake.in uninstall.cmake @ONLY)
add_custom_target(uninstall COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_BINARY_DIR}/uninstall.cmake")

# An importable copy of the package in the build tree lets ctest run before installing.
set(stage "${PROJECT_BINARY_DIR}/stage")
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${stage}/ampctls_gr")
add_custom_target(stage_package ALL
  COMMAND "${CMAKE_COMMAND}" -E copy_directory "${PROJECT_SOURCE_DIR}/python" "${stage}"
  COMMAND "${CMAKE_COMMAND}" -E copy_directory "${PROJECT_SOURCE_DIR}/grc" "${stage}/ampctls_gr/grc")

enable_testing()
add_test(NAME demo COMMAND "${Python_EXECUTABLE}" -m ampctls_gr demo)
set(tests demo)
execute_process(COMMAND "${Python_EXECUTABLE}" -c "import pytest, pytest_timeout"
  RESULT_VARIABLE pytest_missing ERROR_QUIET)
if(pytest_missing)
  message(STATUS "ctest runs the demo alone; the rest needs pytest and pytest-timeout")
else()
  foreach(part library blocks)
    add_test(NAME ${part} COMMAND "${Python_EXECUTABLE}" -m pytest -q -p no:cacheprovider
      "${PROJECT_SOURCE_DIR}/tests/${part}")
    list(APPEND tests ${part})
  endforeach()
endif()
set_tests_properties(${tests} PROPERTIES ENVIRONMENT "PYTHONPATH=${stage}:$ENV{PYTHONPATH}")
