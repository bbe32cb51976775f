#include "emitters/cross_spectra.hpp"

#include <Eigen/Core>

#include "kernels/fft.hpp"

namespace ampctls::emitters {
namespace {

template <class T>
bool accumulate(const std::complex<T>* values, int channels, int length, const double* window,
                int size, bool remove_mean, Complex* out) {
  using Row = Eigen::Map<const Eigen::Array<std::complex<T>, Eigen::Dynamic, 1>>;
  const std::size_t total = std::size_t{1} * channels * length;
  // Scaling keeps single precision in range. A sum that is NaN or infinite spoils all that follows.
  const Eigen::Map<const Eigen::Array<T, Eigen::Dynamic, 1>> parts(
      reinterpret_cast<const T*>(values), 2 * total);
  const double largest = parts.abs().maxCoeff(), scale = largest > 1e-300 ? 1 / largest : 1;
  const Eigen::Array<T, Eigen::Dynamic, 1> weights =
      (Eigen::Map<const Eigen::ArrayXd>(window, size) * scale).cast<T>();
  std::vector<std::complex<T>> means(channels);
  for (int m = 0; m < channels && remove_mean; ++m) {
    means[m] = Row(values + std::size_t{1} * m * length, length).template cast<Complex>().mean();
  }

  Fft fft;
  fft.resize(size);
  const int pairs = channels * (channels + 1) / 2, frames = length / size;
  Eigen::ArrayXXf re(size, channels), im(size, channels);
  Eigen::ArrayXXf sum_re = Eigen::ArrayXXf::Zero(size, pairs), sum_im = sum_re;
  for (int frame = 0; frame < frames; ++frame) {
    for (int i = 0, pair = 0; i < channels; ++i) {
      const std::complex<T>* in = values + std::size_t{1} * i * length + frame * size;
      std::complex<float>* input = fft.input();
      for (int n = 0; n < size; ++n)
        input[n] = std::complex<float>((in[n] - means[i]) * weights[n]);
      const Eigen::Map<const Eigen::ArrayXcf> spectrum(fft.run(), size);
      re.col(i) = spectrum.real();
      im.col(i) = spectrum.imag();
      for (int j = 0; j <= i; ++j, ++pair) {
        sum_re.col(pair) += re.col(i) * re.col(j) + im.col(i) * im.col(j);
        if (j < i) sum_im.col(pair) += im.col(i) * re.col(j) - re.col(i) * im.col(j);
      }
    }
  }
  const double unscale = 1 / (square(scale) * size * frames);
  for (int bin = 0; bin < size; ++bin) {
    Complex* matrix = out + std::size_t{1} * ((bin + size / 2) % size) * channels * channels;
    for (int i = 0, pair = 0; i < channels; ++i) {
      for (int j = 0; j <= i; ++j, ++pair) {
        matrix[i * channels + j] = Complex(sum_re(bin, pair), sum_im(bin, pair)) * unscale;
        matrix[j * channels + i] = std::conj(matrix[i * channels + j]);
      }
    }
  }
  return std::all_of(values, values + total, [](std::complex<T> value) { return !value.imag(); });
}

}  // namespace

bool cross_spectra(Samples samples, int channels, int length, const double* window, int size,
                   bool remove_mean, Complex* out) {
  const auto run = [&](auto* values) {
    return accumulate(values, channels, length, window, size, remove_mean, out);
  };
  return samples.single_precision ? run(static_cast<const std::complex<float>*>(samples.values))
                                  : run(static_cast<const Complex*>(samples.values));
}

}  // namespace ampctls::emitters
