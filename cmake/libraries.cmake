# Finds Eigen, Highway and single-precision FFTW; the last two become the targets ampctls_simd and
# ampctls_fftw.
find_package(Threads REQUIRED)
find_package(Eigen3 QUIET NO_MODULE)
find_path(FFTW_INCLUDE_DIR fftw3.h)
if(NOT Eigen3_FOUND OR NOT FFTW_INCLUDE_DIR)
  message(FATAL_ERROR "gr-ampctls needs Eigen 3 and FFTW 3. On Debian or Ubuntu:\n"
    "  sudo apt install libeigen3-dev libfftw3-dev libhwy-dev\n"
    "In a conda environment, scripts/conda-install brings them.")
endif()

add_library(ampctls_simd INTERFACE)
find_package(hwy 1.0 QUIET CONFIG)
if(hwy_FOUND)
  target_link_libraries(ampctls_simd INTERFACE hwy::hwy)
else()
  message(WARNING "Highway 1.0 or later (libhwy-dev) was not found. The solver is built without "
    "it, and is as accurate but slower.")
  target_compile_definitions(ampctls_simd INTERFACE AMPCTLS_ONE_LANE)
endif()

add_library(ampctls_fftw INTERFACE)
target_include_directories(ampctls_fftw SYSTEM INTERFACE "${FFTW_INCLUDE_DIR}")

# A private copy of FFTW shares neither planner nor wisdom with GNU Radio's FFT blocks, so
# estimates do not depend on what else the process has planned.
# It must be from where the header is: a conda environment has none, and the system's is not its.
get_filename_component(fftw_prefix "${FFTW_INCLUDE_DIR}" DIRECTORY)
find_library(FFTW_STATIC libfftw3f.a NO_DEFAULT_PATH
  PATHS "${fftw_prefix}" PATH_SUFFIXES "lib/${CMAKE_LIBRARY_ARCHITECTURE}" lib64 lib)
if(FFTW_STATIC AND NOT APPLE)
  include(CheckCXXSourceCompiles)
  include(CMakePushCheckState)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_FLAGS -fPIC)
  set(CMAKE_REQUIRED_INCLUDES "${FFTW_INCLUDE_DIR}")
  set(CMAKE_REQUIRED_LINK_OPTIONS -shared -Wl,--exclude-libs,ALL)
  set(CMAKE_REQUIRED_LIBRARIES "${FFTW_STATIC}")
  check_cxx_source_compiles("#include <fftw3.h>
    int main() { return !fftwf_plan_dft_1d(8, 0, 0, -1, FFTW_ESTIMATE); }" FFTW_STATIC_LINKS)
  cmake_pop_check_state()
endif()
if(FFTW_STATIC_LINKS)
  target_link_libraries(ampctls_fftw INTERFACE "${FFTW_STATIC}")
  target_link_options(ampctls_fftw INTERFACE -Wl,--exclude-libs,ALL)
else()
  find_library(FFTW_SHARED fftw3f REQUIRED)
  find_library(FFTW_THREADS fftw3f_threads REQUIRED)
  target_link_libraries(ampctls_fftw INTERFACE "${FFTW_THREADS}" "${FFTW_SHARED}")
  target_compile_definitions(ampctls_fftw INTERFACE AMPCTLS_SHARED_FFTW)
endif()
