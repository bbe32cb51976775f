#include "problem/series.hpp"

#include <Eigen/Core>
#include <cstdint>
#include <limits>

#include "kernels/fft.hpp"
#include "kernels/kernels.hpp"

namespace ampctls {
namespace {

constexpr int kChunk = 264;  // samples at a time; not a power of two, to spare the cache's sets

void load(Samples samples, std::size_t row, int channels, int length, int first, int count,
          const PlanarColumns& chunk) {
  for (int m = 0; m < channels; ++m) {
    const std::size_t start = (row * channels + m) * length + first;
    if (samples.single_precision) {
      kernels::split(static_cast<const std::complex<float>*>(samples.values) + start, 1, count,
                     chunk[m]);
    } else {
      kernels::split(static_cast<const Complex*>(samples.values) + start, 1, count, chunk[m]);
    }
  }
}

// Into the column after the channels.
Planar mixed(const PlanarColumns& chunk, int channels, const Complex* weights, int count) {
  const Planar sum = chunk[channels];
  sum.clear(0, kChunk);
  for (int m = 0; m < channels; ++m) kernels::add_scaled(chunk[m], weights[m], padded(count), sum);
  return sum;
}

}  // namespace

void series_peaks(Samples samples, std::size_t rows, std::size_t size, double* out) {
  const auto* single = static_cast<const std::complex<float>*>(samples.values);
  const auto* wide = static_cast<const Complex*>(samples.values);
  for (std::size_t row = 0; row < rows; ++row) {
    out[row] = samples.single_precision ? kernels::largest_part(single + row * size, size)
                                        : kernels::largest_part(wide + row * size, size);
  }
}

void series_covariances(Samples samples, std::size_t rows, int channels, int length, Complex* out) {
  const PlanarColumns chunk(kChunk, channels);
  for (std::size_t row = 0; row < rows; ++row, out += channels * channels) {
    std::fill_n(out, channels * channels, 0);
    for (int first = 0; first < length; first += kChunk) {
      const int count = std::min(kChunk, length - first);
      load(samples, row, channels, length, first, count, chunk);
      for (int i = 0; i < channels; ++i) {
        out[i * channels + i] += kernels::energy(chunk[i], padded(count));
        for (int j = 0; j < i; ++j)
          out[i * channels + j] += kernels::inner(chunk[j], chunk[i], padded(count));
      }
    }
    for (int i = 0; i < channels; ++i) {
      for (int j = 0; j <= i; ++j)
        out[j * channels + i] = std::conj(out[i * channels + j] /= length);
    }
  }
}

void mix_series(Samples samples, std::size_t rows, int channels, int length, const Complex* weights,
                const std::int64_t* counts, int used, int width, Complex* out) {
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  const PlanarColumns chunk(kChunk, channels + 1);
  for (std::size_t row = 0; row < rows; ++row, out += std::size_t{1} * width * length) {
    const std::size_t count = std::clamp<std::int64_t>(counts[row], 0, std::min(used, width));
    for (int first = 0; count > 0 && first < length; first += kChunk) {
      const int size = std::min(kChunk, length - first);
      load(samples, row, channels, length, first, size, chunk);
      for (std::size_t k = 0; k < count; ++k) {
        const Planar sum = mixed(chunk, channels, weights + (row * used + k) * channels, size);
        for (int l = 0; l < size; ++l) out[k * length + first + l] = sum[l];
      }
    }
    std::fill_n(out + count * length, (width - count) * length, Complex(kNan, kNan));
  }
}

void mix_kurtosis(Samples samples, std::size_t rows, int channels, int length,
                  const Complex* weights, bool transform, double* out) {
  const PlanarColumns chunk(kChunk, channels + 1);
  Fft fft;
  fft.resize(transform ? length : 0);
  std::vector<std::complex<float>> plain(transform ? 0 : length);
  std::complex<float>* values = transform ? fft.input() : plain.data();
  std::vector<float> power(length);
  for (std::size_t row = 0; row < rows; ++row) {
    for (int first = 0; first < length; first += kChunk) {
      const int size = std::min(kChunk, length - first);
      load(samples, row, channels, length, first, size, chunk);
      kernels::interleave(mixed(chunk, channels, weights + row * channels, size), 1, size,
                          values + first);
    }
    kernels::power(transform ? fft.run() : values, false, length, power.data());
    const auto powers = Eigen::Map<const Eigen::ArrayXf>(power.data(), length).cast<double>();
    out[row] = powers.square().mean() / (square(powers.mean()) + 1e-200);
  }
}

}  // namespace ampctls
