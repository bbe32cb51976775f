#include "problem/snapshot.hpp"

#include <Eigen/Eigenvalues>

#include "kernels/kernels.hpp"

namespace ampctls {
namespace {

constexpr int kChunk = 264;  // snapshots at a time; not a power of two, to spare the cache's sets

// Within this range of energies no product in the fit can overflow or vanish.
constexpr double kLeastEnergy = 1e-60, kMostEnergy = 1e60;

}  // namespace

Snapshot::Snapshot(const Problem& problem)
    : problem_(problem),
      data_(problem.length, problem.columns()),
      chunk_(kChunk, problem.snapshots > problem.length ? problem.length + 1 : 0) {}

void Snapshot::split(std::size_t first, int count, double scale, Planar out) const {
  if (samples_.single_precision) {
    kernels::split(static_cast<const std::complex<float>*>(samples_.values) + first, scale, count,
                   out);
  } else {
    kernels::split(static_cast<const Complex*>(samples_.values) + first, scale, count, out);
  }
}

bool Snapshot::load(Samples samples) {
  samples_ = samples;
  scale_ = 1;
  load_scaled();
  if (!(energy_ > kLeastEnergy && energy_ < kMostEnergy) || samples.covariance) {
    const std::size_t width = samples.covariance ? problem_.length : problem_.snapshots;
    double largest = 0;
    for (std::size_t i = 0; i < width * problem_.length; ++i) {
      const Complex value = samples_[i];
      if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) return false;
      largest = std::max({largest, std::abs(value.real()), std::abs(value.imag())});
    }
    if (largest > 0) {
      scale_ = 1 / std::max(samples.covariance ? std::sqrt(largest) : largest, 1e-300);
      load_scaled();
    }
  }
  if (compressed()) factor_covariance();
  return true;
}

void Snapshot::recount() {
  columns_ = 1;
  energy_ = kernels::energy(data_[0], data_.stride());
}

void Snapshot::load_scaled() {
  const int length = problem_.length;
  energy_ = 0;
  if (compressed()) {
    accumulate_covariance();
    for (int m = 0; m < length; ++m) energy_ += covariance_[m * (length + 1)].real();
    return;
  }
  columns_ = problem_.snapshots;
  if (columns_ == 1) {
    split(0, length, scale_, data_[0]);
  } else {
    for (int m = 0; m < length; ++m) {
      for (int c = 0; c < columns_; ++c) {
        const Complex value = samples_[std::size_t{1} * m * columns_ + c] * scale_;
        data_[c].re[m] = value.real();
        data_[c].im[m] = value.imag();
      }
    }
  }
  for (int c = 0; c < columns_; ++c) energy_ += kernels::energy(data_[c], data_.stride());
}

void Snapshot::load_chunk(int first, int count, double scale) {
  for (int m = 0; m < problem_.length; ++m) {
    split(std::size_t{1} * m * problem_.snapshots + first, count, scale, chunk_[m]);
  }
}

// Fills the lower triangle of Y Y^H, row-major.
void Snapshot::accumulate_covariance() {
  const int length = problem_.length;
  covariance_.assign(std::size_t{1} * length * length, 0);
  if (samples_.covariance) {
    for (std::size_t i = 0; i < covariance_.size(); ++i) {
      covariance_[i] = samples_[i] * scale_ * scale_ * static_cast<double>(problem_.snapshots);
    }
    return;
  }
  for (int first = 0; first < problem_.snapshots; first += kChunk) {
    const int count = std::min(kChunk, problem_.snapshots - first);
    load_chunk(first, count, scale_);
    for (int i = 0; i < length; ++i) {
      for (int j = 0; j <= i; ++j) {
        covariance_[i * length + j] += kernels::inner(chunk_[j], chunk_[i], padded(count));
      }
    }
  }
}

void Snapshot::factor_covariance() {
  using RowMajor = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const int length = problem_.length;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> eigen(
      Eigen::MatrixXcd(Eigen::Map<const RowMajor>(covariance_.data(), length, length)));
  const auto& values = eigen.eigenvalues();
  energy_ = 0;
  for (columns_ = 0; columns_ < problem_.columns(); ++columns_) {
    const int index = length - 1 - columns_;
    if (values[index] <= 1e-15 * values[length - 1]) break;
    energy_ += values[index];
    for (int m = 0; m < length; ++m) {
      const Complex value = eigen.eigenvectors()(m, index) * std::sqrt(values[index]);
      data_[columns_].re[m] = value.real();
      data_[columns_].im[m] = value.imag();
    }
  }
}

void Snapshot::combine(const Complex* weights, int count, Complex* out) {
  const int length = problem_.length;
  const Planar sum = chunk_[length];
  for (int first = 0; first < problem_.snapshots; first += kChunk) {
    const int size = std::min(kChunk, problem_.snapshots - first);
    load_chunk(first, size, 1);
    for (int k = 0; k < count; ++k) {
      sum.clear(0, kChunk);
      for (int m = 0; m < length; ++m) {
        kernels::add_scaled(chunk_[m], weights[k * length + m], padded(size), sum);
      }
      Complex* row = out + std::size_t{1} * k * problem_.snapshots + first;
      for (int l = 0; l < size; ++l) row[l] = sum[l];
    }
  }
}

}  // namespace ampctls
