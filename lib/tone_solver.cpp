// Evenly spaced tones, from samples to the finished fields. For short snapshots, doing that in
// Python would take longer than the fit.
#include "tone_solver.hpp"

#include <pybind11/stl.h>
#include <cstdint>

#include <mutex>

namespace py = pybind11;
using namespace pybind11::literals;

namespace ampctls {
namespace {

constexpr int kLongestKept = 1 << 17;  // samples; a longer snapshot's buffers are let go

enum Key {
  kCount,
  kFrequency,
  kFrequencyStd,
  kAmplitude,
  kMagnitude,
  kSnrDb,
  kNoisePower,
  kResidualPower,
  kConverged,
  kValid,
  kFull,
  kMisfit,
  kDrift,
  kDriftStd,
  kDecay,
  kDecayStd,
  kKeys
};

const py::handle& key(Key which) {
  static const auto keys = [] {
    const char* names[kKeys] = {"count",       "frequency",         "frequency_std",
                                "amplitude",   "magnitude",         "snr_db",
                                "noise_power", "residual_power",    "converged",
                                "valid",       "max_count_reached", "misfit",
                                "drift",       "drift_std",         "decay",
                                "decay_std"};
    std::array<py::handle, kKeys> made;
    for (int n = 0; n < kKeys; ++n) made[n] = PyUnicode_InternFromString(names[n]);
    return made;
  }();
  return keys[which];
}

class ToneSolver {
 public:
  ToneSolver(Problem problem, const Options& options, int width, double centre, double rate)
      : problem_(std::move(problem)),
        options_(options),
        width_(width),
        centre_(centre),
        rate_(rate) {
    if (options.count < 0 || width < options.count)
      throw std::invalid_argument("need count <= width");
    problem_.length = problem_.span;
    for (int m = 0; m < problem_.length; ++m) phase_.push_back(m);
  }

  // `rows` is (N, M).
  py::dict batch(const py::array& rows, int threads) {
    const py::ssize_t size = rows.ndim() == 2 ? rows.shape(0) : -1;
    const std::optional<Samples> samples = samples_of(rows, 2);
    if (!samples) throw std::invalid_argument("rows must be contiguous, complex and (N, M)");
    py::dict fields;
    const auto each = [&](Key name, auto zero) {
      py::array_t<decltype(zero)> array(std::vector<py::ssize_t>{size, width_});
      return fields[key(name)] = array, array.mutable_data();
    };
    const auto one = [&](Key name, auto zero) {
      py::array_t<decltype(zero)> array(size);
      return fields[key(name)] = array, array.mutable_data();
    };
    Results results{width_,
                    one(kCount, std::int64_t{}),
                    each(kFrequency, 0.0),
                    each(kFrequencyStd, 0.0),
                    each(kAmplitude, Complex{}),
                    each(kMagnitude, 0.0),
                    each(kSnrDb, 0.0),
                    {},
                    one(kNoisePower, 0.0),
                    one(kResidualPower, 0.0),
                    one(kConverged, false),
                    nullptr,
                    one(kValid, false)};
    bool* full = one(kFull, false);
    results.misfit = one(kMisfit, false);
    double *drift = each(kDrift, 0.0), *drift_std = each(kDriftStd, 0.0),
           *decay = each(kDecay, 0.0);
    results.envelope = {drift, decay, drift_std, each(kDecayStd, 0.0)};
    run(*samples, size, threads, results, full);
    return fields;
  }

  // The fields of one snapshot, or None unless it is contiguous, complex, of this length and
  // finite.
  py::object single(const py::array& y) {
    const std::optional<Samples> samples = samples_of(y, 1);
    if (!samples) return py::none();
    std::vector<double> reals(8 * width_);
    std::vector<Complex> amplitude(width_);
    const auto part = [&](int n) { return reals.data() + n * width_; };
    std::int64_t count;
    double noise, residual;
    bool converged, misfit, valid, full;
    const Results results{width_,
                          &count,
                          part(0),
                          part(1),
                          amplitude.data(),
                          part(2),
                          part(3),
                          {part(4), part(5), part(6), part(7)},
                          &noise,
                          &residual,
                          &converged,
                          &misfit,
                          &valid};
    run(*samples, 1, 1, results, &full);
    if (!valid) return py::none();
    py::dict fields;
    const auto add = [&](Key name, auto* values) {
      py::array_t<std::remove_pointer_t<decltype(values)>> array(count);
      std::copy_n(values, count, array.mutable_data());
      fields[key(name)] = array;
    };
    fields[key(kCount)] = count;
    add(kFrequency, part(0)), add(kFrequencyStd, part(1)), add(kAmplitude, amplitude.data());
    add(kMagnitude, part(2)), add(kSnrDb, part(3));
    fields[key(kNoisePower)] = noise, fields[key(kResidualPower)] = residual;
    fields[key(kConverged)] = converged, fields[key(kValid)] = valid;
    fields[key(kFull)] = full, fields[key(kMisfit)] = misfit;
    add(kDrift, part(4)), add(kDriftStd, part(6)), add(kDecay, part(5)), add(kDecayStd, part(7));
    return py::object(fields);
  }

 private:
  std::optional<Samples> samples_of(const py::array& array, int axes) const {
    const bool single = py::isinstance<py::array_t<std::complex<float>, py::array::c_style>>(array);
    if (!(single || py::isinstance<py::array_t<Complex, py::array::c_style>>(array)) ||
        array.ndim() != axes || array.shape(axes - 1) != problem_.length) {
      return {};
    }
    return Samples{array.data(), single, false};
  }

  void run(Samples samples, std::size_t rows, int threads, const Results& results, bool* full) {
    const py::gil_scoped_release release;
    const std::unique_lock<std::mutex> own(lock_, std::try_to_lock);
    const bool keeps = own.owns_lock() && problem_.length <= kLongestKept;
    solve(problem_, options_, {samples, rows, phase_.data(), false}, threads, results,
          python_poll(), keeps ? &engines_ : nullptr);
    for (std::size_t row = 0; row < rows; ++row) {
      full[row] = options_.choose_count && results.count[row] >= options_.count;
      for (int k = 0; k < results.count[row]; ++k) to_hertz(results, row * width_ + k);
    }
  }

  void to_hertz(const Results& results, std::size_t slot) const {
    results.position[slot] = centre_ + results.position[slot] * rate_;
    results.covariance[slot] = std::sqrt(results.covariance[slot]) * rate_;
    results.snr[slot] = 10 * std::log10(results.snr[slot]);
    const auto& [drift, decay, drift_variance, decay_variance] = results.envelope;
    drift[slot] = drift[slot] * rate_ * rate_;
    decay[slot] *= rate_;
    drift_variance[slot] = std::sqrt(drift_variance[slot]) * rate_ * rate_;
    decay_variance[slot] = std::sqrt(decay_variance[slot]) * rate_;
  }

  Problem problem_;
  Options options_;
  int width_;
  double centre_, rate_;
  std::vector<double> phase_;
  Engines engines_;
  std::mutex lock_;
};

}  // namespace

const std::function<void()>& python_poll() {
  static const std::function<void()> poll = [] {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals()) throw py::error_already_set();
    py::module_::import("ampctls_gr.estimation.interruption").attr("check")();
  };
  return poll;
}

void bind_tone_solver(py::module_& module) {
  py::class_<ToneSolver>(module, "ToneSolver", py::module_local())
      .def(py::init([](Problem problem, int count, int width, bool choose_count, double false_alarm,
                       std::optional<double> noise_power, double dynamic_range, bool follow_floor,
                       bool steady, double centre, double rate) {
             const Options options{count,         choose_count, false_alarm, noise_power,
                                   dynamic_range, follow_floor, steady};
             return new ToneSolver(std::move(problem), options, width, centre, rate);
           }),
           "problem"_a, "count"_a, "width"_a, "choose_count"_a, "false_alarm"_a, "noise_power"_a,
           "dynamic_range"_a, "follow_floor"_a, "steady"_a, "centre"_a, "rate"_a)
      .def("batch", &ToneSolver::batch)
      .def("single", &ToneSolver::single);
}

}  // namespace ampctls
