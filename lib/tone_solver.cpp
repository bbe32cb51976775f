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

struct Fields : Results {
  bool* full;
};

// The real fields of each component.
struct Column {
  const char* name;
  double*& (*in)(Results&);
};
template <EnvelopePart kPart>
double*& part(Results& results) {
  return results.envelope[kPart];
}
constexpr Column kColumns[] = {
    {"frequency", [](Results& results) -> double*& { return results.position; }},
    {"frequency_std", [](Results& results) -> double*& { return results.covariance; }},
    {"magnitude", [](Results& results) -> double*& { return results.magnitude; }},
    {"snr_db", [](Results& results) -> double*& { return results.snr; }},
    {"drift", part<kDriftPart>},
    {"drift_std", part<kDriftVariance>},
    {"decay", part<kDecayPart>},
    {"decay_std", part<kDecayVariance>},
    {"frequency_time", part<kTimeFromMiddle>},
    {"linewidth", part<kLinewidth>}};
constexpr int kColumnCount = std::size(kColumns);

// Calls the visitors with each field's key, in the order of the fields. `column` also gets the
// number of one of kColumns, and `scalar` a member of Results.
template <class ColumnVisitor, class AmplitudeVisitor, class ScalarVisitor>
void visit_fields(ColumnVisitor column, AmplitudeVisitor amplitude, ScalarVisitor scalar) {
  static std::array<py::handle, kColumnCount + 8> keys;
  int place = 0;
  const auto key = [&](const char* name) {
    if (!keys[place]) keys[place] = PyUnicode_InternFromString(name);
    return keys[place++];
  };
  const auto columns = [&](int first, int last) {
    for (int n = first; n < last; ++n) column(key(kColumns[n].name), n);
  };
  scalar(key("count"), &Fields::count);
  columns(0, 2);
  amplitude(key("amplitude"));
  columns(2, 4);
  scalar(key("noise_power"), &Fields::noise_power);
  scalar(key("residual_power"), &Fields::residual_power);
  scalar(key("converged"), &Fields::converged);
  scalar(key("valid"), &Fields::valid);
  scalar(key("max_count_reached"), &Fields::full);
  scalar(key("misfit"), &Fields::misfit);
  columns(4, kColumnCount);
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
    Fields out{};
    out.width = width_;
    const auto make = [&](py::handle key, auto*& values, std::vector<py::ssize_t> shape) {
      py::array_t<std::remove_reference_t<decltype(*values)>> array(shape);
      fields[key] = array, values = array.mutable_data();
    };
    const std::vector<py::ssize_t> wide{size, width_};
    visit_fields([&](py::handle key, int n) { make(key, kColumns[n].in(out), wide); },
                 [&](py::handle key) { make(key, out.amplitude, wide); },
                 [&](py::handle key, auto member) { make(key, out.*member, {size}); });
    run(*samples, size, threads, out);
    return fields;
  }

  // The fields of one snapshot, or None unless it is contiguous, complex, of this length and
  // finite.
  py::object single(const py::array& y) {
    const std::optional<Samples> samples = samples_of(y, 1);
    if (!samples) return py::none();
    std::vector<double> reals(kColumnCount * width_);
    std::vector<Complex> amplitude(width_);
    std::int64_t count;
    double powers[2];
    bool flags[4];
    Fields out{};
    out.width = width_, out.count = &count, out.amplitude = amplitude.data();
    out.noise_power = powers, out.residual_power = powers + 1;
    out.converged = flags, out.misfit = flags + 1, out.valid = flags + 2, out.full = flags + 3;
    for (int n = 0; n < kColumnCount; ++n) kColumns[n].in(out) = reals.data() + n * width_;
    run(*samples, 1, 1, out);
    if (!*out.valid) return py::none();
    py::dict fields;
    const auto add = [&](py::handle key, auto* values) {
      py::array_t<std::remove_pointer_t<decltype(values)>> array(count);
      std::copy_n(values, count, array.mutable_data());
      fields[key] = array;
    };
    visit_fields([&](py::handle key, int n) { add(key, kColumns[n].in(out)); },
                 [&](py::handle key) { add(key, out.amplitude); },
                 [&](py::handle key, auto member) { fields[key] = *(out.*member); });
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

  void run(Samples samples, std::size_t rows, int threads, const Fields& results) {
    const py::gil_scoped_release release;
    const std::unique_lock<std::mutex> own(lock_, std::try_to_lock);
    const bool keeps = own.owns_lock() && problem_.length <= kLongestKept;
    solve(problem_, options_, {samples, rows, phase_.data(), false}, threads, results,
          python_poll(), keeps ? &engines_ : nullptr);
    for (std::size_t row = 0; row < rows; ++row) {
      results.full[row] = options_.choose_count && results.count[row] >= options_.count;
      for (int k = 0; k < results.count[row]; ++k) to_hertz(results, row * width_ + k);
    }
  }

  void to_hertz(const Results& results, std::size_t slot) const {
    results.position[slot] = centre_ + results.position[slot] * rate_;
    results.covariance[slot] = std::sqrt(results.covariance[slot]) * rate_;
    results.snr[slot] = 10 / std::log(10.0) * std::log(results.snr[slot]);
    const auto& [drift, decay, drift_variance, decay_variance, linewidth, time] = results.envelope;
    linewidth[slot] *= rate_;
    time[slot] = (time[slot] + (problem_.length - 1) / 2.0) / rate_;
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
