#pragma once

#include <pybind11/pybind11.h>

namespace ampctls::inspection {

void bind(pybind11::module_& module);

}  // namespace ampctls::inspection
