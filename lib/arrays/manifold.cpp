#include "arrays/manifold.hpp"

#include <stdexcept>

#include "interruption.hpp"
#include "kernels/kernels.hpp"

namespace ampctls::arrays {

void Manifold::assign(const double* places, int axes) {
  const int count = channels();
  if (std::equal(places, places + count * axes, given_.begin(), given_.end())) return;
  given_.assign(places, places + count * axes);
  places_.setZero();
  for (int i = 0; i < count * axes; ++i) places_(i / axes, i % axes) = places[i];
  places_.rowwise() -= places_.colwise().mean().eval();
  moments_ = 12 * places_.transpose() * places_ / count;
  Eigen::ArrayXXd gaps(count, count);
  for (int m = 0; m < count; ++m) {
    gaps.col(m) = (places_.rowwise() - places_.row(m)).rowwise().norm();
    gaps(m, m) = HUGE_VAL;
  }
  neighbours_ = (gaps <= 1.05 * gaps.minCoeff()).cast<double>();
  lay_grid();
}

double Manifold::volume() const {
  const double sizes[] = {field_.high - field_.low, kTwoPi * field_.high, kPi, 2 * kPi, 4 * kPi};
  return sizes[static_cast<int>(field_.sky)];
}

Matrix Manifold::atoms(const Directions& directions) const {
  Matrix atoms(channels(), directions.size());
  for (int k = 0; k < atoms.cols(); ++k) {
    for (int m = 0; m < channels(); ++m)
      atoms(m, k) = std::polar(1.0, kTwoPi * places_.row(m).dot(directions[k]));
  }
  return atoms;
}

Direction Manifold::tangent(const Direction& at, int which) const {
  if (field_.sky == Sky::line) return Direction::UnitX();
  const double reach = at.head<2>().norm();
  const Direction out = reach > 0 ? Direction(at[0] / reach, at[1] / reach, 0) : Direction::UnitX();
  if (which == 0) return {-out[1], out[0], 0};
  return field_.sky == Sky::disc ? Direction(-out) : reach * Direction::UnitZ() - at[2] * out;
}

bool Manifold::is_on_horizon(const Direction& at) const {
  return field_.sky == Sky::disc ? at.squaredNorm() > 1 - 1e-12
                                 : field_.sky == Sky::dome && at[2] <= 0;
}

Direction Manifold::nearest(Direction at) const {
  switch (field_.sky) {
    case Sky::line:
      at[0] = field_.periodic ? at[0] - std::floor(at[0] - field_.low)
                              : std::clamp(at[0], field_.low, field_.high);
      return at;
    case Sky::ring:
      at.head<2>() *= field_.high / at.head<2>().norm();
      at[2] = std::sqrt(1 - square(field_.high));
      return at;
    case Sky::disc:
      return at / std::max(1.0, at.norm());
    case Sky::dome:
      at[2] = std::max(at[2], 0.0);
      [[fallthrough]];
    default:
      return at.normalized();
  }
}

// Two dimensions are covered by a sunflower's spiral.
Directions Manifold::spread(int count) const {
  Directions directions(count);
  for (int n = 0; n < count; ++n) {
    const double share = (n + 0.5) / count;
    const double turn = field_.sky == Sky::ring ? kTwoPi * share : n * kPi * (3 - std::sqrt(5.0));
    const double up = field_.sky == Sky::disc     ? 0
                      : field_.sky == Sky::sphere ? 2 * share - 1
                                                  : share;
    const double reach = std::sqrt(field_.sky == Sky::disc ? share : 1 - square(up));
    directions[n] = nearest(field_.sky == Sky::line
                                ? Direction(field_.low + share * volume(), 0, 0)
                                : Direction(reach * std::cos(turn), reach * std::sin(turn), up));
  }
  return directions;
}

void Manifold::lay_grid() {
  const double cell = 1 / std::sqrt(moments_.diagonal().maxCoeff() + 1e-30);
  const double points = parameters() == 1
                            ? std::max(volume() * kPointsOnLine / cell, kTwoPi / kWidestStep)
                            : volume() / square(std::min(cell / kPointsOnPlane, kWidestStep));
  const int half = padded(channels());
  if (points * half > kMostGridValues)
    throw std::invalid_argument("the array is too many wavelengths wide to search the whole sky");
  grid_ = spread(static_cast<int>(points));
  grid_atoms_.assign(grid_.size() * 2 * half, 0), probe_.assign(2 * half, 0);
  for (std::size_t n = 0; n < grid_.size(); ++n) {
    for (int m = 0; m < channels(); ++m) {
      const double turns = places_.row(m).dot(grid_[n]);
      const auto value = std::polar(1.0f, static_cast<float>(kTwoPi * (turns - std::rint(turns))));
      grid_atoms_[2 * half * n + m] = value.real();
      grid_atoms_[2 * half * n + half + m] = value.imag();
    }
  }
  dots_.resize(grid_.size());
}

void Manifold::scan(const Matrix& columns, std::vector<double>& power) {
  const int half = padded(channels()), points = static_cast<int>(grid_.size());
  power.assign(points, 0);
  for (int c = 0; c < 2 * columns.cols(); ++c) {
    for (int m = 0; m < channels(); ++m) {
      const Complex value = columns(m, c / 2) * (c % 2 ? Complex(0, 1) : 1);
      probe_[m] = static_cast<float>(value.real());
      probe_[half + m] = static_cast<float>(value.imag());
    }
    kernels::dots(grid_atoms_.data(), points, probe_.data(), 2 * half, dots_.data());
    for (int n = 0; n < points; ++n) power[n] += square(dots_[n]);
    note_work(1.0 * points * half);
  }
}

Directions Manifold::peaks(const Matrix& residual, const Matrix& basis, int wanted) {
  scan(residual / (residual.norm() + 1e-300), gain_);
  scan(basis, taken_);
  // Single precision leaves nothing of an atom that the basis holds more closely.
  for (std::size_t n = 0; n < grid_.size(); ++n)
    gain_[n] /= std::max(channels() - taken_[n], 1e-4 * channels());
  Directions found;
  while (static_cast<int>(found.size()) < wanted) {
    const auto best = std::max_element(gain_.begin(), gain_.end());
    if (*best < 0) break;
    found.push_back(grid_[best - gain_.begin()]);
    for (std::size_t n = 0; n < grid_.size() && wanted > 1; ++n) {
      if (cells(grid_[n] - found.back()) < 0.7) gain_[n] = -1;
    }
  }
  return found;
}

}  // namespace ampctls::arrays
