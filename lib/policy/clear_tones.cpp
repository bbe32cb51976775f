#include "policy/clear_tones.hpp"

#include "tones/tone_heuristics.hpp"

namespace ampctls {

bool ClearTones::suits(const Problem& problem, const Options& options) {
  return problem.span == problem.length && problem.length > kFewSamples && problem.snapshots == 1 &&
         problem.domain.periodic && !problem.real && !problem.fit_dc && !problem.has_band &&
         problem.starts.empty() && !options.noise_power;
}

ClearTones::ClearTones(Workspace<ToneAtoms>& work, const Options& options)
    : work_(work),
      options_(options),
      length_(work.problem.length),
      allowed_(-std::log1p(-options.false_alarm)) {
  fft_.resize(static_cast<int>(quick_size(2.0 * length_)));
  power_.resize(fft_.size() + 2);
  maxima_.resize(fft_.size());
  if (length_ >= tones::kShortestFloor) plan_windows();
}

// The windows of tones::is_coloured, with its test turned into bounds on their sums.
void ClearTones::plan_windows() {
  const double density = static_cast<double>(fft_.size()) / length_;
  const double doubt = tones::kColourDoubt + 0.15 * std::log2(std::max(1.0, length_ / 1024.0));
  block_points_ = static_cast<int>(std::lround(tones::kNarrowestWindow * density));
  for (double points = 2 * block_points_; points < 0.7 * fft_.size(); points *= 3) {
    const double variance = density / (9 * points);
    const auto bound = [&](double deviations) {
      return static_cast<float>(points *
                                std::pow(1 - variance + deviations * std::sqrt(variance), 3));
    };
    windows_.push_back({static_cast<int>(2 * fft_.size() / points), bound(-doubt), bound(doubt)});
  }
  sums_.resize(std::max(length_, windows_[0].blocks));
}

Fit* ClearTones::run() {
  fit_.support.clear();
  fit_.converged = true;
  fit_.cost = work_.snapshot.energy();
  Planar residual = work_.snapshot[0];
  for (int round = 0; fit_.cost > kClearLeastLeft * work_.snapshot.energy(); ++round) {
    transform(residual);
    if (is_noise()) {
      const bool complete = options_.choose_count || fit_.count() == options_.count;
      return complete && hides_nothing() ? &fit_ : nullptr;
    }
    if (round == kClearRounds || !add_peaks()) return nullptr;
    if (!work_.ije.refine(fit_, kClearFinal) || !fit_.converged || !is_sure()) return nullptr;
    residual = work_.projection.residual()[0];
  }
  return nullptr;
}

void ClearTones::transform(Planar residual) {
  kernels::interleave(residual, 1 / std::sqrt(fit_.cost), length_, fft_.input());
  top_ = kernels::power(fft_.run(), false, fft_.size(), &power_[1]);
}

// The strongest, as many as there is room for and one more.
void ClearTones::find_peaks(double share) {
  const int size = fft_.size();
  const std::size_t most = options_.count - fit_.count() + 1;
  float* power = &power_[1];
  power[-1] = power[size - 1], power[size] = power[0];
  const int found = kernels::local_maxima(power, share * top_, size, maxima_.data());
  peaks_.clear();
  for (int n = 0; n < found; ++n) {
    const int i = maxima_[n];
    // On so coarse a grid, a parabola fits the magnitudes far better than the powers.
    const float before = std::sqrt(power[i - 1]), here = std::sqrt(power[i]);
    const float after = std::sqrt(power[i + 1]), bend = 2 * here - before - after;
    const float offset = bend > 0 ? (after - before) / (2 * bend) : 0;
    const double gain = square(here + offset * (after - before) / 4) * fit_.cost / length_;
    auto place = peaks_.end();
    while (place != peaks_.begin() && (place - 1)->gain < gain) --place;
    peaks_.insert(place, {{(i + static_cast<double>(offset)) / size, 0}, gain});
    if (peaks_.size() > most) peaks_.pop_back();
  }
}

// As the pursuit decides it: no peak passes, and none would were the stronger ones gone.
bool ClearTones::is_noise() {
  Detector& detector = work_.detector;
  const int count = fit_.count(), room = options_.count - count;
  const double allowed = std::max(kDirectShare * allowed_, kMisfitFalsePeaks);
  const double needed = detector.threshold(allowed, fit_.cost, count) / kGridLoss;
  const double highest = kCoarseGridLoss * top_ * fit_.cost / length_;
  const double masked = detector.threshold(kWorthALook, fit_.cost - room * highest, count);
  if (highest < std::min(needed, masked)) return true;
  find_peaks(highest < needed ? kClearMaskShare : kLikeStrength);
  if (peaks_.empty() || peaks_[0].gain > needed) return false;
  double energy = fit_.cost;
  for (int n = 1; n < std::min<int>(peaks_.size(), room); ++n) {
    energy -= peaks_[n - 1].gain;
    if (peaks_[n].gain > detector.threshold(kWorthALook, energy, count + n)) return false;
  }
  return true;
}

bool ClearTones::add_peaks() {
  for (const Peak& peak : peaks_) {
    if (peak.gain < kClearPeakShare * peaks_[0].gain) break;
    const auto is_near = [&](const Component& other) {
      return std::abs(work_.geometry.difference(other.at, peak.at)[0]) * length_ <
             tones::kClusterBins;
    };
    if (fit_.count() == options_.count ||
        std::any_of(fit_.support.begin(), fit_.support.end(), is_near)) {
      return false;
    }
    fit_.support.push_back({peak.at});
  }
  return !peaks_.empty();
}

bool ClearTones::is_sure() {
  const double cost = work_.measure(fit_);
  const auto& projection = work_.linearised(fit_);
  double weakest = projection.worth(0), strongest = weakest;
  for (int k = 1; k < fit_.count(); ++k) {
    weakest = std::min(weakest, projection.worth(k));
    strongest = std::max(strongest, projection.worth(k));
  }
  const double allowed = std::min(allowed_, kClearFalsePeaks) * kLookAheadShare;
  return weakest * options_.dynamic_range > strongest &&
         weakest > work_.detector.threshold(allowed, cost + weakest, fit_.count() - 1);
}

bool ClearTones::hides_nothing() {
  const double noise = work_.problem.noise_from(fit_.cost, fit_.count());
  for (int k = 0; k < fit_.count(); ++k) {
    const double clearance = work_.clearance(fit_.support[k].at, k);
    const double most = clearance < kNeighbourCells ? tones::kSecondLook : kClearUnrest;
    if (clearance < tones::kClusterBins || work_.projection.misfit(k) > most * noise) return false;
  }
  return true;
}

// No tone hints at a drift or a decay, or could be a peak of the floor.
bool ClearTones::is_steady() {
  const double noise = work_.problem.noise_from(fit_.cost, fit_.count());
  const auto& projection = work_.projection;
  for (int k = 0; k < fit_.count(); ++k) {
    const Point at = fit_.support[k].at;
    if (projection.largest_misfit(k) > kClearTerm * noise) return false;
    const bool is_low = work_.geometry.distance(at, {}) < tones::kFlickerBins;
    const double proof = is_low ? kClearOfFlicker : kClearOfFloor;
    if (length_ >= tones::kShortestFloor && projection.worth(k) < proof * noise) return false;
  }
  return true;
}

bool ClearTones::is_white() {
  if (windows_.empty()) return true;
  const double loudest = kernels::power(fft_.input(), false, length_, sums_.data()) * length_;
  if (loudest > kClearImpulseShare * (std::log(length_) + tones::kImpulseOverLength)) return false;
  const float* power = &power_[1];
  const int size = fft_.size();
  for (const Component& tone : fit_.support) {
    const int middle = static_cast<int>(std::lround((tone.at[0] - std::floor(tone.at[0])) * size));
    float sum = 0;
    for (int i = middle - block_points_; i < middle + block_points_; ++i) {
      sum += power[i < 0 ? i + size : i < size ? i : i - size];
    }
    // The fit has taken a bin and a half of the noise there.
    if (sum > tones::kRaisedFloor * (2 * block_points_ - 1.5 * size / length_)) return false;
  }
  const float* parts = power;
  int each = block_points_;
  for (const Windows& level : windows_) {
    for (int block = 0; block < level.blocks; ++block) {
      float sum = 0;
      for (int i = 0; i < each; ++i) sum += parts[block * each + i];
      sums_[block] = sum;
    }
    bool strays = false;
    for (int block = 0; block < level.blocks; ++block) {
      const float sum = sums_[block] + sums_[block ? block - 1 : level.blocks - 1];
      strays |= (sum < level.lowest) | (sum > level.highest);
    }
    if (strays) return false;
    parts = sums_.data(), each = 3;
  }
  return true;
}

// Two pairs of tones that mirror each other about the strongest may be its sidebands.
bool ClearTones::may_be_keyed() const {
  if (fit_.count() < tones::kCrowd) return false;
  int carrier = 0, mirrored = 0;
  for (int k = 1; k < fit_.count(); ++k) {
    if (work_.projection.power(k) > work_.projection.power(carrier)) carrier = k;
  }
  for (int k = 0; k < fit_.count(); ++k) {
    for (int other = 0; other < k; ++other) {
      const double sum = fit_.support[k].at[0] + fit_.support[other].at[0];
      const double off = sum - 2 * fit_.support[carrier].at[0];
      mirrored += std::abs(off - std::rint(off)) * length_ < tones::kMirrorBins;
    }
  }
  return mirrored > 1;
}

}  // namespace ampctls
