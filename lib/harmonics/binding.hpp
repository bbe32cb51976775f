#pragma once

#include <pybind11/pybind11.h>

namespace ampctls::harmonics {

void bind(pybind11::module_& module);

}  // namespace ampctls::harmonics
