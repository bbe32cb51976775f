// The fits of plane waves in ampctls_gr._native: directions and their covariances.
#include "arrays/binding.hpp"

#include <pybind11/numpy.h>
#include <Eigen/Cholesky>
#include <map>

#include "arrays/faint_waves.hpp"
#include "tone_solver.hpp"
#include "workers.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ampctls::arrays {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
T* add_array(py::dict& arrays, const char* name, std::vector<py::ssize_t> shape, T filling) {
  py::array_t<T> array(shape);
  arrays[name] = array;
  std::fill_n(array.mutable_data(), array.size(), filling);
  return array.mutable_data();
}

// With heights, a covariance is along the azimuth and the elevation. Otherwise it is along the
// axes.
void write_waves(const Manifold& manifold, const WaveFit& fit, int axes, double* position,
                 double* covariance) {
  const int each = manifold.parameters();
  Eigen::MatrixXd information = fit.information;
  information.diagonal().array() += 1e-13 * information.trace() + 1e-30;
  const Eigen::MatrixXd inverse =
      information.llt().solve(Eigen::MatrixXd::Identity(information.rows(), information.rows()));
  for (int k = 0; k < fit.waves(); ++k) {
    std::copy_n(fit.directions[k].data(), axes, position + k * axes);
    Eigen::MatrixXd tangents = Eigen::MatrixXd::Identity(2, each);
    for (int n = 0; n < each && axes < 3; ++n)
      tangents.col(n) = manifold.tangent(fit.directions[k], n).head<2>();
    const Eigen::Matrix2d own =
        tangents * inverse.block(k * each, k * each, each, each) * tangents.transpose();
    *covariance++ = own(0, 0);
    if (axes > 1) *covariance++ = own(0, 1), *covariance++ = own(1, 1);
  }
}

Field make_field(const std::string& shape, double low, double high, bool periodic) {
  const std::map<std::string, Sky> skies{{"box", Sky::line},
                                         {"ring", Sky::ring},
                                         {"disc", Sky::disc},
                                         {"dome", Sky::dome},
                                         {"sphere", Sky::sphere}};
  if (!skies.count(shape) || !(low < high))
    throw std::invalid_argument("no such field of directions");
  return {skies.at(shape), low, high, periodic};
}

py::dict fit_faint_waves(const Field& field, const Array<Complex>& coherence,
                         const Array<double>& places, const WaveOptions& options) {
  if (coherence.ndim() != 2 || coherence.shape(0) != coherence.shape(1) || places.ndim() != 2 ||
      places.shape(0) != coherence.shape(0) || places.shape(1) > 3) {
    throw std::invalid_argument("need a coherence (M, M) and places (M, d)");
  }
  const int channels = places.shape(0), axes = places.shape(1), entries = axes > 1 ? 3 : 1;
  py::dict out;
  auto* position = add_array<double>(out, "position", {options.most, axes}, NAN);
  auto* covariance = add_array<double>(out, "covariance", {options.most, entries}, NAN);
  auto* power = add_array<double>(out, "faint_power", {options.most}, NAN);
  {
    const py::gil_scoped_release release;
    run_workers(1, python_poll(), [&](std::size_t) {
      Manifold manifold(field, channels);
      manifold.assign(places.data(), axes);
      const Eigen::Map<const Matrix> transposed(coherence.data(), channels, channels);
      for (const FaintWave& wave : find_faint_waves(manifold, transposed.transpose(), options)) {
        write_waves(manifold, wave.fit, axes, position, covariance);
        position += axes, covariance += entries, *power++ = wave.power;
      }
    });
  }
  return out;
}

py::dict fit_waves(const Field& field, const Array<Complex>& vectors,
                   const Array<double>& variances, const Array<std::int64_t>& ranks,
                   const Array<double>& places, const WaveOptions& options, int threads) {
  const int most = options.most, fewest = options.fewest;
  const py::ssize_t rows = ranks.size();
  const bool each_row = places.ndim() == 3;
  if (vectors.ndim() != 3 || vectors.shape(0) != rows ||
      variances.size() != rows * vectors.shape(2) || places.ndim() != 2 + each_row ||
      (each_row && places.shape(0) != rows) || places.shape(each_row) != vectors.shape(1) ||
      places.shape(each_row + 1) > 3 || fewest > most) {
    throw std::invalid_argument(
        "need vectors (N, M, R), variances (N, R), N ranks and places (M, d) or (N, M, d)");
  }
  const int channels = vectors.shape(1), given = vectors.shape(2),
            axes = places.shape(each_row + 1);
  const int entries = axes > 1 ? 3 : 1;
  py::dict out;
  auto* count = add_array<std::int64_t>(out, "count", {rows}, 0);
  auto* position = add_array<double>(out, "position", {rows, most, axes}, NAN);
  auto* covariance = add_array<double>(out, "covariance", {rows, most, entries}, NAN);
  auto* score = add_array<double>(out, "score", {rows}, 0);
  auto* error = add_array<double>(out, "error", {rows}, options.stated_error);
  auto* converged = add_array(out, "converged", {rows}, true);
  auto* misfit = add_array(out, "misfit", {rows}, false);
  auto* as_stated = add_array(out, "as_stated", {rows}, true);
  {
    const py::gil_scoped_release release;
    std::atomic<py::ssize_t> next{0};
    run_workers(
        std::clamp<py::ssize_t>(rows, 1, std::max(threads, 1)), python_poll(), [&](std::size_t) {
          Manifold manifold(field, channels);
          WaveSearch search(manifold, options);
          for (py::ssize_t row; (row = next++) < rows;) {
            const int rank = std::min<std::int64_t>({ranks.data()[row], given, channels - 1});
            if (rank < 1) continue;
            manifold.assign(places.data() + (each_row ? row * channels * axes : 0), axes);
            const Eigen::Map<const Matrix> transposed(vectors.data() + row * channels * given,
                                                      given, channels);
            const Hypothesis& best =
                search.run(transposed.topRows(rank).transpose(),
                           Eigen::Map<const Eigen::VectorXd>(variances.data() + row * given, rank));
            count[row] = best.fit.waves();
            misfit[row] = best.evidence.is_doubtful || count[row] < fewest;
            if (count[row] == 0) continue;
            score[row] = best.score, error[row] = best.evidence.error;
            converged[row] = best.fit.converged;
            as_stated[row] = best.evidence.is_as_stated && !best.fit.coupling;
            write_waves(manifold, best.fit, axes, position + row * most * axes,
                        covariance + row * most * entries);
          }
        });
  }
  return out;
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Field>(module, "Field", py::module_local())
      .def(py::init(&make_field), "shape"_a, "low"_a, "high"_a, "periodic"_a);
  py::class_<WaveOptions>(module, "WaveOptions", py::module_local())
      .def(py::init<int, int, double, double, double>(), "fewest"_a, "most"_a, "false_alarm"_a,
           "dynamic_range"_a, "stated_error"_a);
  module.def("fit_waves", &fit_waves, "field"_a, "vectors"_a, "variances"_a, "ranks"_a, "places"_a,
             "options"_a, "threads"_a);
  module.def("fit_faint_waves", &fit_faint_waves, "field"_a, "coherence"_a, "places"_a,
             "options"_a);
}

}  // namespace ampctls::arrays
