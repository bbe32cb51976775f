# Finds Python and pybind11. The first python3 on PATH is often not GNU Radio's, so look for that.
if(NOT SKBUILD AND NOT Python_EXECUTABLE)
  execute_process(COMMAND sh "${PROJECT_SOURCE_DIR}/scripts/gnuradio-python"
    OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(gnuradio_python)
    set(Python_EXECUTABLE "${gnuradio_python}" CACHE FILEPATH "The Python to build for")
  else()
    message(WARNING "No Python here imports gnuradio, so the blocks will not run. "
      "Install GNU Radio, or name its Python with -DPython_EXECUTABLE=...")
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.9 CONFIG QUIET HINTS "${pybind11_hint}")
if(NOT pybind11_FOUND)
  message(FATAL_ERROR "gr-ampctls needs pybind11 2.9 or later. Run one of:\n"
    "  sudo apt install pybind11-dev\n  ${Python_EXECUTABLE} -m pip install pybind11")
endif()
