// The loops of `ampctls inspect` in ampctls_gr._native.
#include "inspection/binding.hpp"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "inspection/blobs.hpp"
#include "inspection/medians.hpp"
#include "inspection/spans.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ampctls::inspection {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

auto spans(const Array<double>& power, double noise, const Array<double>& edges) {
  if (power.size() < 1 || edges.size() != power.size() + 1)
    throw std::invalid_argument("need a power between each two edges");
  return spans_of(power.data(), power.size(), noise, edges.data());
}

py::list blobs(const Array<float>& power, const Array<float>& background, bool real,
               std::array<double, 3> needed, int most) {
  if (power.ndim() != 2 || background.size() != power.shape(1))
    throw std::invalid_argument("need powers (frames, bins) and a background for each bin");
  const int frames = power.shape(0), bins = power.shape(1);
  py::list found;
  for (const Blob& blob :
       find_blobs({power.data(), background.data(), frames, bins, real}, needed, most))
    found.append(py::make_tuple(blob.first, blob.end, blob.low, blob.high, blob.energy));
  return found;
}

Array<float> medians(const Array<float>& power) {
  if (power.ndim() != 2 || power.shape(0) < 1 || power.shape(0) >= 1 << 15)
    throw std::invalid_argument("need powers (frames, bins), of 1 to 32,767 frames");
  Array<float> found(power.shape(1));
  find_medians(power.data(), power.shape(0), power.shape(1), found.mutable_data());
  return found;
}

}  // namespace

void bind(py::module_& module) {
  module.attr("POOL") = kPool;
  module.def("spans_of", &spans, "power"_a, "noise"_a, "edges"_a);
  module.def("medians", &medians, "power"_a);
  module.def("blobs", &blobs, "power"_a, "background"_a, "real"_a, "needed"_a, "most"_a);
  module.def(
      "occupied",
      [](const Array<double>& excess, double share) {
        return occupied(excess.data(), excess.size(), share);
      },
      "excess"_a, "share"_a);
}

}  // namespace ampctls::inspection
