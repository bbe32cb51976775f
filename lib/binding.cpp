// The Python module ampctls_gr._native. It checks shapes; the Python layer checks meaning.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <cstdint>

#include "arrays/binding.hpp"
#include "emitters/cross_spectra.hpp"
#include "emitters/stretches.hpp"
#include "harmonics/binding.hpp"
#include "inspection/binding.hpp"
#include "kernels/kernels.hpp"
#include "problem/series.hpp"
#include "search/search.hpp"
#include "solver.hpp"
#include "tone_solver.hpp"
#include "tracking/binding.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ampctls {
namespace {

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Complexes = py::array_t<Complex, py::array::c_style | py::array::forcecast>;

Problem make_problem(const std::string& shape, Point low, Point high, bool periodic, bool real,
                     bool fit_dc, int span, bool has_band, std::vector<Point> starts) {
  if (shape != "box" && shape != "disc" && shape != "ring") {
    throw std::invalid_argument("shape must be box, disc or ring");
  }
  Problem problem;
  const Shape kind = shape == "box" ? Shape::box : shape == "disc" ? Shape::disc : Shape::ring;
  problem.domain = {kind, low, high, periodic};
  problem.real = real;
  problem.fit_dc = fit_dc;
  problem.span = span;
  problem.has_band = has_band;
  problem.starts = std::move(starts);
  return problem;
}

// Completes `problem` from the arrays' shapes.
Batch make_batch(Problem& problem, const py::array& rows, const Doubles& phase,
                 std::optional<int> covariance_of) {
  const bool single = py::isinstance<py::array_t<std::complex<float>, py::array::c_style>>(rows);
  if (rows.ndim() != 3 ||
      !(single || py::isinstance<py::array_t<Complex, py::array::c_style>>(rows))) {
    throw std::invalid_argument("rows must be a contiguous complex array of shape (N, M, L)");
  }
  const bool each_row = phase.ndim() == 3;
  if ((phase.ndim() != 2 && !each_row) || phase.shape(each_row) != rows.shape(1) ||
      (each_row && phase.shape(0) != rows.shape(0))) {
    throw std::invalid_argument("phase must have shape (M, d) or (N, M, d)");
  }
  if (covariance_of && rows.shape(1) != rows.shape(2)) {
    throw std::invalid_argument("a covariance matrix must be square");
  }
  problem.length = static_cast<int>(rows.shape(1));
  problem.axes = static_cast<int>(phase.shape(each_row + 1));
  problem.snapshots = covariance_of.value_or(static_cast<int>(rows.shape(2)));
  return {{rows.data(), single, covariance_of.has_value()},
          static_cast<std::size_t>(rows.shape(0)),
          phase.data(),
          each_row};
}

template <class T>
T* add_array(py::dict& arrays, const char* name, std::vector<py::ssize_t> shape) {
  py::array_t<T> array(shape);
  arrays[name] = array;
  return array.mutable_data();
}

py::dict solve_batch(Problem problem, const py::array& rows, const Doubles& phase, int count,
                     int width, bool choose_count, double false_alarm,
                     std::optional<double> noise_power, double dynamic_range, bool follow_floor,
                     bool steady, int threads, std::optional<int> covariance_of) {
  const Batch batch = make_batch(problem, rows, phase, covariance_of);
  if (count < 0 || width < count) throw std::invalid_argument("need 0 <= count <= width");
  const py::ssize_t size = rows.shape(0), each = covariance_of ? 1 : problem.snapshots;
  py::dict arrays;
  double* envelope = add_array<double>(arrays, "envelope", {kEnvelopeParts, size, width});
  std::array<double*, kEnvelopeParts> parts;
  for (int n = 0; n < kEnvelopeParts; ++n) parts[n] = envelope + n * size * width;
  const Results results{
      width,
      add_array<std::int64_t>(arrays, "count", {size}),
      add_array<double>(arrays, "position", {size, width, problem.axes}),
      add_array<double>(arrays, "covariance", {size, width, 2 * problem.axes - 1}),
      add_array<Complex>(arrays, "amplitude", {size, width, each}),
      add_array<double>(arrays, "magnitude", {size, width}),
      add_array<double>(arrays, "snr", {size, width}),
      parts,
      add_array<double>(arrays, "noise_power", {size}),
      add_array<double>(arrays, "residual_power", {size}),
      add_array<bool>(arrays, "converged", {size}),
      add_array<bool>(arrays, "misfit", {size}),
      add_array<bool>(arrays, "valid", {size})};
  {
    const py::gil_scoped_release release;
    solve(problem,
          {count, choose_count, false_alarm, noise_power, dynamic_range, follow_floor, steady},
          batch, threads, results, python_poll());
  }
  arrays["envelope"] = arrays["envelope"].attr("transpose")(1, 2, 0);
  return arrays;
}

std::vector<Point> step_once(Problem problem, const py::array& rows, const Doubles& phase,
                             const std::vector<Point>& places, double damping) {
  const Batch batch = make_batch(problem, rows, phase, std::nullopt);
  if (batch.rows != 1) throw std::invalid_argument("a step takes exactly one row");
  return ctls_step(problem, batch, places, damping);
}

Samples series_of(const py::array& series) {
  const bool single = py::isinstance<py::array_t<std::complex<float>, py::array::c_style>>(series);
  if (series.ndim() != 3 ||
      !(single || py::isinstance<py::array_t<Complex, py::array::c_style>>(series))) {
    throw std::invalid_argument("series must be a contiguous complex array of shape (N, M, L)");
  }
  return {series.data(), single};
}

Doubles peaks(const py::array& series) {
  const Samples samples = series_of(series);
  Doubles out(series.shape(0));
  double* values = out.mutable_data();
  const py::gil_scoped_release release;
  series_peaks(samples, series.shape(0), series.shape(1) * series.shape(2), values);
  return out;
}

py::array_t<Complex> covariances(const py::array& series) {
  const Samples samples = series_of(series);
  py::array_t<Complex> out({series.shape(0), series.shape(1), series.shape(1)});
  Complex* values = out.mutable_data();
  const py::gil_scoped_release release;
  series_covariances(samples, series.shape(0), series.shape(1), series.shape(2), values);
  return out;
}

py::array_t<Complex> mix(
    const py::array& series, const Complexes& weights,
    const py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>& counts,
    py::ssize_t width) {
  const Samples samples = series_of(series);
  if (weights.ndim() != 3 || weights.shape(0) != series.shape(0) ||
      weights.shape(2) != series.shape(1) || counts.size() != series.shape(0)) {
    throw std::invalid_argument("weights must be (N, K, M), with N counts");
  }
  py::array_t<Complex> out({series.shape(0), width, series.shape(2)});
  Complex* values = out.mutable_data();
  const py::gil_scoped_release release;
  mix_series(samples, series.shape(0), series.shape(1), series.shape(2), weights.data(),
             counts.data(), weights.shape(1), width, values);
  return out;
}

Doubles kurtosis(const py::array& series, const Complexes& weights, bool transform) {
  const Samples samples = series_of(series);
  if (weights.ndim() != 2 || weights.shape(0) != series.shape(0) ||
      weights.shape(1) != series.shape(1) || series.shape(2) < 1) {
    throw std::invalid_argument("weights must be (N, M), for at least one sample");
  }
  Doubles out(series.shape(0));
  double* values = out.mutable_data();
  const py::gil_scoped_release release;
  mix_kurtosis(samples, series.shape(0), series.shape(1), series.shape(2), weights.data(),
               transform, values);
  return out;
}

py::tuple cross_spectra(const py::array& samples, const Doubles& window, bool remove_mean) {
  const bool single = py::isinstance<py::array_t<std::complex<float>, py::array::c_style>>(samples);
  if (samples.ndim() != 2 || samples.shape(0) < 1 || window.size() < 1 ||
      samples.shape(1) < window.size() ||
      !(single || py::isinstance<py::array_t<Complex, py::array::c_style>>(samples))) {
    throw std::invalid_argument("samples must be contiguous, complex, (M, L) and fill the window");
  }
  const py::ssize_t channels = samples.shape(0);
  py::array_t<Complex> spectra({window.size(), channels, channels});
  Complex* out = spectra.mutable_data();
  bool real = false;
  {
    const py::gil_scoped_release release;
    real = emitters::cross_spectra({samples.data(), single}, channels, samples.shape(1),
                                   window.data(), window.size(), remove_mean, out);
  }
  return py::make_tuple(spectra, real);
}

std::vector<std::pair<int, int>> coherent_stretches(
    const py::array_t<Complex, py::array::c_style>& spectra, int first, int last, int frames,
    double bins_each, double threshold) {
  if (spectra.ndim() != 3 || spectra.shape(1) != spectra.shape(2) || first < 0 || first > last ||
      last > spectra.shape(0)) {
    throw std::invalid_argument("spectra must be (B, M, M), with 0 <= first <= last <= B");
  }
  return emitters::coherent_stretches(spectra.data(), spectra.shape(1), first, last, frames,
                                      bins_each, threshold);
}

}  // namespace
}  // namespace ampctls

PYBIND11_MODULE(_native, module) {
  using namespace ampctls;
  module.doc() = "The AMP-CTLS solver.";
  py::class_<Problem>(module, "Problem", py::module_local())
      .def(py::init(&make_problem), "shape"_a, "low"_a, "high"_a, "periodic"_a, "real"_a,
           "fit_dc"_a, "span"_a = 0, "has_band"_a = false, "starts"_a = std::vector<Point>());
  arrays::bind(module);
  harmonics::bind(module);
  inspection::bind(module);
  tracking::bind(module);
  bind_tone_solver(module);
  module.def("peaks", &peaks, "series"_a);
  module.def("kurtosis", &kurtosis, "series"_a, "weights"_a, "transform"_a);
  module.def("covariances", &covariances, "series"_a);
  module.def("mix", &mix, "series"_a, "weights"_a, "counts"_a, "width"_a);
  module.def("solve", &solve_batch, "problem"_a, "rows"_a, "phase"_a, "count"_a, "width"_a,
             "choose_count"_a, "false_alarm"_a, "noise_power"_a, "dynamic_range"_a,
             "follow_floor"_a, "steady"_a, "threads"_a, "covariance_of"_a);
  module.def("ctls_step", &step_once, "problem"_a, "rows"_a, "phase"_a, "places"_a, "damping"_a);
  module.def("cross_spectra", &cross_spectra, "samples"_a, "window"_a, "remove_mean"_a);
  module.def("coherent_stretches", &coherent_stretches, "spectra"_a, "first"_a, "last"_a,
             "frames"_a, "bins_each"_a, "threshold"_a);
  module.def("instruction_sets", &kernels::instruction_sets);
  module.def("use_instruction_set", &kernels::use_instruction_set, "name"_a);
}
