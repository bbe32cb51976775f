// The search for harmonic families in ampctls_gr._native.
#include "harmonics/binding.hpp"

#include <pybind11/stl.h>
#include <cmath>

#include "harmonics/families.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ampctls::harmonics {
namespace {

py::list families(const std::vector<double>& frequency, const std::vector<double>& variance,
                  double span, double false_alarm) {
  if (frequency.size() != variance.size())
    throw std::invalid_argument("need a variance for each frequency");
  std::vector<Line> lines;
  for (std::size_t n = 0; n < frequency.size(); ++n) lines.push_back({frequency[n], variance[n]});
  py::list found;
  for (const Family& own : find_families(lines, span, false_alarm))
    found.append(py::make_tuple(own.members, own.orders, own.fundamental, std::sqrt(own.variance)));
  return found;
}

}  // namespace

void bind(py::module_& module) {
  module.def("find_families", &families, "frequency"_a, "variance"_a, "span"_a, "false_alarm"_a);
}

}  // namespace ampctls::harmonics
