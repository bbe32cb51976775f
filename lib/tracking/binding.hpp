#pragma once

#include <pybind11/pybind11.h>

namespace ampctls::tracking {

void bind(pybind11::module_& module);

}  // namespace ampctls::tracking
