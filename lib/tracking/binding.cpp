// The tracker as Python sees it: it reads a batch's fields, and adds its own.
#include "tracking/binding.hpp"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <cmath>
#include <cstdint>

#include "problem/types.hpp"
#include "tracking/tracks.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ampctls::tracking {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

// name, cell, low, period, the field that measures its rate or "", and that field's sign
using AxisTuple = std::tuple<std::string, double, double, double, std::string, double>;

struct Keys {
  py::str value, error, rate, rate_error, smoothed, smoothed_rate;
  double rate_sign;
};

struct Columns {
  const double *value, *error, *rate = nullptr, *rate_error = nullptr;
  double *smoothed, *smoothed_rate;
};

struct Table {
  const double *magnitude, *snr_db;
  std::int32_t* numbers;
  std::vector<Columns> columns;
};

class Follower {
 public:
  void set_axes(const std::vector<AxisTuple>& given, double duration) {
    std::vector<Axis> axes;
    std::vector<Keys> keys;
    for (const auto& [name, cell, low, period, rate, sign] : given) {
      if (!(cell > 0)) throw std::invalid_argument("a cell must be above 0");
      axes.push_back({cell, low, period, !rate.empty()});
      keys.push_back(
          {name, name + "_std", rate, rate + "_std", "smoothed_" + name, name + "_rate", sign});
    }
    tracks_.set_axes(std::move(axes), duration);
    keys_ = std::move(keys);
  }

  // Takes the rows from `first` on. Stops before a row that lacks a track of `ask_from` hits, and
  // returns its number; the next call takes that row as it then is.
  py::ssize_t advance(py::dict fields, const Array<double>& times, py::ssize_t first, int ask_from,
                      double firm_db) {
    const auto magnitudes = fields["magnitude"].cast<Array<double>>();
    if (keys_.empty() || magnitudes.ndim() != 2 || times.size() != magnitudes.shape(0) ||
        first < 0) {
      throw std::invalid_argument("need axes, fields of (N, K) and N times");
    }
    shape_ = {magnitudes.shape(0), magnitudes.shape(1)};
    const py::ssize_t rows = shape_[0], width = shape_[1];
    const Table table = table_of(fields, rows * width);
    const auto* counts = read<std::int64_t>(fields, py::str("count"), rows);
    const auto* valid = read<bool>(fields, py::str("valid"), rows);
    for (py::ssize_t row = first; row < rows; ++row) {
      if (!is_asking_) tracks_.move_to(times.data()[row]);
      const py::ssize_t count = std::clamp<std::int64_t>(counts[row], 0, width);
      is_asking_ = valid[row] && !take(table, row * width, count, ask_from, firm_db);
      if (is_asking_) return row;
    }
    return rows;
  }

  // The same for the fields of one valid estimate. False if it stopped before it.
  bool advance_one(py::dict fields, double time, int ask_from, double firm_db) {
    if (keys_.empty()) throw std::invalid_argument("need axes");
    const auto count = py::ssize_t(py::len(fields[magnitude_]));
    shape_ = {count};
    const Table table = table_of(fields, count);
    if (!is_asking_) tracks_.move_to(time);
    is_asking_ = !take(table, 0, count, ask_from, firm_db);
    return !is_asking_;
  }

  // The tracks' predicted values, the surest first.
  std::vector<std::vector<double>> predictions() const {
    std::vector<const Track*> order;
    for (const Track& track : tracks_.all()) {
      if (track.in_view) order.push_back(&track);
    }
    const auto doubt = [](const Track* track) { return std::pair(track->misses, -track->hits); };
    std::stable_sort(order.begin(), order.end(),
                     [&](auto a, auto b) { return doubt(a) < doubt(b); });
    std::vector<std::vector<double>> values(keys_.size());
    for (std::size_t n = 0; n < values.size(); ++n) {
      for (const Track* track : order) values[n].push_back(track->courses[n].value());
    }
    return values;
  }

 private:
  bool take(const Table& table, py::ssize_t slot, py::ssize_t count, int ask_from, double firm_db) {
    sightings_.resize(count);
    for (py::ssize_t k = 0; k < count; ++k) {
      sightings_[k] = {readings(table.columns, slot + k),
                       20 * std::log10(table.magnitude[slot + k] + 1e-300),
                       table.snr_db[slot + k] >= firm_db};
    }
    if (tracks_.match(sightings_) >= ask_from && !is_asking_) return false;
    for (const Track* track : tracks_.accept(sightings_)) {
      for (std::size_t n = 0; track && n < table.columns.size(); ++n) {
        table.numbers[slot] = track->number;
        table.columns[n].smoothed[slot] = track->courses[n].value();
        table.columns[n].smoothed_rate[slot] = track->courses[n].rate();
      }
      ++slot;
    }
    return true;
  }

  template <class T>
  const T* read(const py::dict& fields, const py::str& key, py::ssize_t size) {
    const py::object given = fields[key];
    const auto array = py::isinstance<Array<T>>(given) ? py::reinterpret_borrow<Array<T>>(given)
                                                       : given.cast<Array<T>>();
    if (array.size() != size) throw std::invalid_argument("the fields differ in size");
    held_.push_back(array);
    return array.data();
  }

  template <class T>
  T* written(py::dict& fields, const py::str& key, py::ssize_t size, T blank) {
    if (fields.contains(key)) return const_cast<T*>(read<T>(fields, key, size));
    Array<T> array(shape_);
    std::fill_n(array.mutable_data(), size, blank);
    fields[key] = array;
    return array.mutable_data();
  }

  Table table_of(py::dict& fields, py::ssize_t size) {
    held_.clear();
    return {read<double>(fields, magnitude_, size), read<double>(fields, snr_db_, size),
            written<std::int32_t>(fields, track_, size, -1), columns_of(fields, size)};
  }

  std::vector<Columns> columns_of(py::dict& fields, py::ssize_t size) {
    std::vector<Columns> columns(keys_.size());
    for (std::size_t n = 0; n < keys_.size(); ++n) {
      columns[n].value = read<double>(fields, keys_[n].value, size);
      columns[n].error = read<double>(fields, keys_[n].error, size);
      if (tracks_.axes()[n].has_rate) {
        columns[n].rate = read<double>(fields, keys_[n].rate, size);
        columns[n].rate_error = read<double>(fields, keys_[n].rate_error, size);
      }
      columns[n].smoothed = written<double>(fields, keys_[n].smoothed, size, std::nan(""));
      columns[n].smoothed_rate =
          written<double>(fields, keys_[n].smoothed_rate, size, std::nan(""));
    }
    return columns;
  }

  std::array<Reading, kMostAxes> readings(const std::vector<Columns>& columns, py::ssize_t slot) {
    std::array<Reading, kMostAxes> all{};
    for (std::size_t n = 0; n < columns.size(); ++n) {
      const Columns& own = columns[n];
      all[n] = {own.value[slot], square(own.error[slot]),
                own.rate ? keys_[n].rate_sign * own.rate[slot] : 0,
                own.rate ? square(own.rate_error[slot]) : 0};
    }
    return all;
  }

  Tracks tracks_;
  std::vector<Keys> keys_;
  std::vector<Sighting> sightings_;
  std::vector<py::object> held_;  // arrays that had to be converted
  std::vector<py::ssize_t> shape_;
  py::str magnitude_{"magnitude"}, snr_db_{"snr_db"}, track_{"track"};
  bool is_asking_ = false;
};

std::vector<int> assign(const Array<double>& costs, double alone) {
  if (costs.ndim() != 2) throw std::invalid_argument("costs must have two axes");
  return Assignment().solve({costs.data(), costs.data() + costs.size()}, costs.shape(0),
                            costs.shape(1), alone);
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Follower>(module, "Tracks", py::module_local())
      .def(py::init())
      .def("set_axes", &Follower::set_axes, "axes"_a, "duration"_a)
      .def("advance", &Follower::advance, "fields"_a, "times"_a, "first"_a, "ask_from"_a,
           "firm_db"_a)
      .def("advance_one", &Follower::advance_one)
      .def("predictions", &Follower::predictions);
  module.def("assign", &assign, "costs"_a, "alone"_a);
}

}  // namespace ampctls::tracking
