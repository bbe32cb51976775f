#include "search/search.hpp"

#include <Eigen/Core>
#include <stdexcept>
#include <string>

#include "heuristics.hpp"
#include "interruption.hpp"
#include "kernels/kernels.hpp"

namespace ampctls {
namespace {

constexpr int kSpreadTaps = 8;
constexpr double kSpreadVariance = 0.85;  // balances truncation and aliasing near -70 dB

void check_size(double size, double limit) {
  if (size <= limit) return;
  throw std::invalid_argument("the search grid needs " + std::to_string(std::llround(size)) +
                              " points and the limit is " + std::to_string(std::llround(limit)) +
                              ": narrow the band, span or aperture, or shorten the snapshot");
}

}  // namespace

Search::Search(const Problem& problem, const Geometry& geometry)
    : problem_(problem), geometry_(geometry), atom_(problem.length, 1) {}

void Search::plan() {
  if (problem_.domain.shape == Shape::ring) {
    plan_ring();
  } else {
    plan_rows();
  }
  power_.resize(points_ + 2);
  maxima_.resize(points_);
}

void Search::tabulate_phasors(Point at, std::vector<std::complex<float>>& out) {
  kernels::atom(geometry_.column(0), geometry_.column(1), {-at[0], -at[1]}, atom_.stride(),
                atom_[0]);
  out.resize(out.size() + problem_.length);
  kernels::interleave(atom_[0], 1, problem_.length, &*(out.end() - problem_.length));
}

void Search::plan_ring() {
  const double radius = problem_.domain.radius();
  const double aperture = std::hypot(geometry_.extent(0), geometry_.extent(1));
  const double points = std::max(64.0, std::ceil(kOversampling * kTwoPi * radius * aperture));
  check_size(points * problem_.length, kMaxGridRow);
  points_ = static_cast<int>(points);
  step_ = {kTwoPi / points_, 0};
  ring_atoms_.clear();
  for (int i = 0; i < points_; ++i) {
    const Complex at = std::polar(radius, i * step_[0]);
    tabulate_phasors({at.real(), at.imag()}, ring_atoms_);
  }
}

void Search::plan_rows() {
  const Domain& domain = problem_.domain;
  const double width = domain.high[0] - domain.low[0];
  const double fewest = std::max(kFewestSteps, kOversampling * (geometry_.extent(0) + 1));
  const bool plain = domain.periodic && geometry_.evenly_spaced();
  const double lattice_size = plain ? quick_size(fewest) : power_of_two_above(fewest);
  const double steps = std::max(kFewestSteps, std::ceil(4 * geometry_.extent(0) * width));
  const double spread_size = power_of_two_above(2 * (steps + 1));
  const bool mostly_empty = lattice_size > 32.0 * problem_.length && spread_size < lattice_size;
  const bool direct = geometry_.on_lattice() && width <= 1 && (domain.periodic || !mostly_empty);

  const double height = domain.high[1] - domain.low[1];
  const double row_steps =
      height > 0 ? std::max(kFewestSteps, std::ceil(kOversampling * geometry_.extent(1) * height))
                 : 0;
  check_size(direct ? lattice_size : spread_size, kMaxGridRow);
  check_size((direct ? lattice_size : spread_size) * (row_steps + 1), kMaxGridPoints);
  rows_ = static_cast<int>(row_steps) + 1;
  origin_ = domain.low;
  step_ = {direct ? 1 / lattice_size : width / steps, height / std::max(row_steps, 1.0)};

  if (direct) {
    const int size = static_cast<int>(lattice_size);
    fft_.resize(size);
    points_ = domain.periodic ? size : std::min(size, static_cast<int>(width * size) + 1);
    skipped_ = 0;
    taps_ = 1;
    if (domain.periodic) origin_[0] = 0;
    if (plain) return;
    const double* times = geometry_.column(0);
    slots_.resize(problem_.length);
    for (int m = 0; m < problem_.length; ++m) {
      slots_[m] = static_cast<int>(std::rint(times[m] - times[0])) & (size - 1);
    }
  } else {
    points_ = static_cast<int>(steps) + 1;
    plan_spreading(step_[0], static_cast<int>(spread_size));
  }
  first_row_.clear();
  next_row_.clear();
  const double shift = direct ? 0 : (fft_.size() / 2 - skipped_) * step_[0];
  tabulate_phasors({origin_[0] + shift, origin_[1]}, first_row_);
  if (rows_ > 1) tabulate_phasors({0, step_[1]}, next_row_);
}

void Search::plan_spreading(double step, int size) {
  fft_.resize(size);
  skipped_ = size / 2 - points_ / 2;
  taps_ = kSpreadTaps;
  slots_.clear();
  tap_weights_.clear();
  for (int m = 0; m < problem_.length; ++m) {
    const double place = geometry_.column(0)[m] * step * size;
    const int first = static_cast<int>(std::floor(place)) - kSpreadTaps / 2 + 1;
    for (int slot = first; slot < first + kSpreadTaps; ++slot) {
      // Alternating signs move the Gaussian's passband to the middle of the spectrum.
      const double weight = std::exp(-square(slot - place) / (2 * kSpreadVariance));
      slots_.push_back(slot & (size - 1));
      tap_weights_.push_back(static_cast<float>(slot & 1 ? -weight : weight));
    }
  }
  untaper_.resize(points_);
  for (int i = 0; i < points_; ++i) {
    const double offset = kTwoPi * (i + skipped_ - size / 2) / size;
    untaper_[i] =
        static_cast<float>(std::exp(kSpreadVariance * square(offset)) / (kTwoPi * kSpreadVariance));
  }
}

const std::vector<Peak>& Search::peaks(const PlanarColumns& residual, int columns, double energy,
                                       int wanted, double share) {
  candidates_.clear();
  peaks_.clear();
  if (!(energy > 0)) return peaks_;
  kept_ = wanted > 1 && rows_ > 1 ? wanted * kRowsPerLobe : wanted;
  share_ = wanted > 1 ? share : 0.9;
  // Unit energy keeps single precision in range whatever the data's scale.
  const double scale = 1 / std::sqrt(energy);
  const int length = problem_.length;
  if (problem_.domain.periodic && geometry_.evenly_spaced()) {
    collect(0, points_, true, even_power(residual, columns, scale), 0);
  } else {
    samples_.resize(std::size_t{1} * length * columns);
    for (int c = 0; c < columns; ++c) {
      kernels::interleave(residual[c], scale, length, &samples_[std::size_t{1} * c * length]);
    }
    if (problem_.domain.shape == Shape::ring) {
      collect(0, points_, true, ring_power(columns), 0);
    } else {
      scan_rows(columns);
    }
  }
  keep_separate(wanted, energy / length * (problem_.real ? 2 : 1));
  return peaks_;
}

float Search::even_power(const PlanarColumns& residual, int columns, double scale) {
  float top = 0;
  for (int c = 0; c < columns; ++c) {
    kernels::interleave(residual[c], scale, problem_.length, fft_.input());
    top = kernels::power(fft_.run(), c > 0, points_, &power_[1]);
  }
  return top;
}

float Search::ring_power(int columns) {
  const Eigen::Map<const Eigen::MatrixXcf> atoms(ring_atoms_.data(), problem_.length, points_);
  const Eigen::Map<const Eigen::MatrixXcf> samples(samples_.data(), problem_.length, columns);
  Eigen::Map<Eigen::VectorXf> power(&power_[1], points_);
  power = atoms.transpose().lazyProduct(samples).rowwise().squaredNorm();
  return power.maxCoeff();
}

void Search::scan_rows(int columns) {
  const Domain& domain = problem_.domain;
  Eigen::Map<Eigen::ArrayXXcf> samples(samples_.data(), problem_.length, columns);
  for (int row = 0; row < rows_; ++row) {
    note_work(10.0 * fft_.size() * columns);
    const auto& turn = row == 0 ? first_row_ : next_row_;
    samples.colwise() *= Eigen::Map<const Eigen::ArrayXcf>(turn.data(), problem_.length);
    const double second = origin_[1] + row * step_[1];
    int first = 0;
    if (domain.shape == Shape::disc) {
      const double chord = std::sqrt(std::max(0.0, square(domain.radius()) - square(second)));
      first = std::min(static_cast<int>((domain.radius() - chord) / step_[0]), (points_ - 1) / 2);
    }
    const int points = points_ - 2 * first;
    collect(first, points, domain.periodic, row_power(columns, first, points), second);
  }
}

float Search::row_power(int columns, int first, int points) {
  std::complex<float>* input = fft_.input();
  const int length = problem_.length;
  float top = 0;
  for (int c = 0; c < columns; ++c) {
    const std::complex<float>* samples = &samples_[std::size_t{1} * c * length];
    if (taps_ == 1) {
      for (int m = 0; m < length; ++m) input[slots_[m]] += samples[m];
    } else {
      for (std::size_t tap = 0; tap < slots_.size(); ++tap) {
        input[slots_[tap]] += samples[tap / kSpreadTaps] * tap_weights_[tap];
      }
    }
    top = kernels::power(fft_.run() + skipped_ + first, c > 0, points, &power_[1]);
    for (const int slot : slots_) input[slot] = 0;
  }
  if (taps_ == 1) return top;
  Eigen::Map<Eigen::ArrayXf> power(&power_[1], points);
  power *= Eigen::Map<const Eigen::ArrayXf>(&untaper_[first], points);
  return power.maxCoeff();
}

// Merges this row's local maxima into the sorted candidates.
void Search::collect(int first, int points, bool wraps, float top, double second) {
  double floor = share_ * top;
  if (!candidates_.empty()) floor = std::max(floor, share_ * candidates_.front().gain);
  if (candidates_.size() == kept_) floor = std::max(floor, 0.9 * candidates_.back().gain);
  if (top <= floor) return;

  float* power = &power_[1];
  power[-1] = wraps ? power[points - 1] : -1;
  power[points] = wraps ? power[0] : -1;
  const int found = kernels::local_maxima(power, static_cast<float>(floor), points, maxima_.data());
  for (int n = 0; n < found; ++n) {
    const int i = maxima_[n];
    const double before = power[i - 1], here = power[i], after = power[i + 1];
    const double bend = 2 * here - before - after;
    const bool inside = before >= 0 && after >= 0 && bend > 0;
    const double offset = inside ? (after - before) / (2 * bend) : 0;
    const double gain = here + offset * (after - before) / 4;
    if (candidates_.size() == kept_) {
      if (gain <= candidates_.back().gain) continue;
      candidates_.pop_back();
    }
    auto place = candidates_.end();
    while (place != candidates_.begin() && (place - 1)->gain < gain) --place;
    candidates_.insert(place, {{origin_[0] + (first + i + offset) * step_[0], second}, gain});
  }
}

void Search::keep_separate(int wanted, double gain_scale) {
  for (const Peak& candidate : candidates_) {
    if (static_cast<int>(peaks_.size()) == wanted) break;
    if (candidate.gain < share_ * candidates_.front().gain) break;
    Point at = candidate.at;
    if (problem_.domain.shape == Shape::ring) at = {std::cos(at[0]), std::sin(at[0])};
    at = problem_.domain.nearest(at);
    const bool same_lobe =
        rows_ > 1 && std::any_of(peaks_.begin(), peaks_.end(), [&](const Peak& peak) {
          return geometry_.distance(peak.at, at) < kSameLobeCells;
        });
    if (!same_lobe) peaks_.push_back({at, candidate.gain * gain_scale});
  }
}

}  // namespace ampctls
