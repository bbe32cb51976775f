cmake_minimum_required(VERSION 3.18...3.30)
project(gr-ampctls LANGUAGES CXX)

option(AMPCTLS_WERROR "Treat compiler warnings as errors" OFF)
option(AMPCTLS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/python.cmake)
include(cmake/libraries.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS lib/*.cpp)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_compile_features(_native PRIVATE cxx_std_17)
target_include_directories(_native PRIVATE lib)
target_link_libraries(_native PRIVATE Eigen3::Eigen ampctls_simd ampctls_fftw Threads::Threads)
target_compile_options(_native PRIVATE -Wall -Wextra -fno-math-errno)

# Inputs are checked to be finite, so complex products need no recovery from NaN.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range HAS_LIMITED_RANGE)
if(HAS_LIMITED_RANGE)
  target_compile_options(_native PRIVATE -fcx-limited-range)
endif()
if(AMPCTLS_WERROR)
  target_compile_options(_native PRIVATE -Werror)
endif()
if(AMPCTLS_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(_native PRIVATE ${sanitizers} -O1 -g1 -D_GLIBCXX_ASSERTIONS)
  target_link_options(_native PRIVATE ${sanitizers})
endif()

if(SKBUILD)
  # pip packs the Python files itself.
  set(package_dir ampctls_gr)
else()
  include(cmake/system_install.cmake)
  include(cmake/debian.cmake)
endif()
install(TARGETS _native LIBRARY DESTINATION "${package_dir}")
install(DIRECTORY grc examples DESTINATION "${package_dir}"
  FILES_MATCHING PATTERN "*.yml" PATTERN "*.grc" PATTERN __pycache__ EXCLUDE)
