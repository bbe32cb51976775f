#pragma once

#include <pybind11/numpy.h>

#include "solver.hpp"

namespace ampctls {

// Runs Python's signal handlers, and asks whether the calling thread is to stop.
const std::function<void()>& python_poll();

void bind_tone_solver(pybind11::module_& module);

}  // namespace ampctls
