cmake_minimum_required(VERSION 3.18...3.30)
project(gr-ampctls LANGUAGES CXX)

option(AMPCTLS_WERROR "Treat compiler warnings as errors" OFF)
option(AMPCTLS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(AMPCTLS_TESTS "Build the unit tests of the solver, which need doctest" OFF)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/python.cmake)
include(cmake/libraries.cmake)
include(cmake/flags.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" lib/*.cpp)
list(FILTER sources EXCLUDE REGEX "^lib/tests/")
set(bindings ${sources})
set(uses_python "/(binding|tone_solver)\\.cpp$")
list(FILTER bindings INCLUDE REGEX "${uses_python}")
list(FILTER sources EXCLUDE REGEX "${uses_python}")

# Compiled once, for both the module and the unit tests.
add_library(ampctls_solver OBJECT ${sources})
set_target_properties(ampctls_solver PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_link_libraries(ampctls_solver
  PUBLIC ampctls_flags Eigen3::Eigen ampctls_simd ampctls_fftw Threads::Threads)

pybind11_add_module(_native NO_EXTRAS ${bindings})
target_link_libraries(_native PRIVATE ampctls_solver)

if(AMPCTLS_TESTS)
  include(cmake/unit_tests.cmake)
endif()

if(SKBUILD)
  # pip packs the Python files itself.
  set(package_dir ampctls_gr)
  # Companion looks here if GNU Radio has the same prefix, as it has in a conda environment.
  install(DIRECTORY grc/ DESTINATION "${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks"
    FILES_MATCHING PATTERN "*.yml")
else()
  include(cmake/system_install.cmake)
  include(cmake/debian.cmake)
endif()
install(TARGETS _native LIBRARY DESTINATION "${package_dir}")
install(DIRECTORY grc examples DESTINATION "${package_dir}"
  FILES_MATCHING PATTERN "*.yml" PATTERN "*.grc" PATTERN __pycache__ EXCLUDE)
