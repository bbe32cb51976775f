// An array's samples in time, (N, M, L): their peaks, covariances and mixes of channels.
#pragma once

#include <cstdint>

#include "problem/snapshot.hpp"

namespace ampctls {

// out[n] is the largest size of a real or imaginary part among row n's `size` samples, or NaN.
void series_peaks(Samples samples, std::size_t rows, std::size_t size, double* out);

// out is (N, M, M), each Y Y^H / L.
void series_covariances(Samples samples, std::size_t rows, int channels, int length, Complex* out);

// out[n, k] = weights[n, k] . Y[n] for k < counts[n], and NaN beyond. `weights` is (N, used, M) and
// `out` is (N, width, L).
void mix_series(Samples samples, std::size_t rows, int channels, int length, const Complex* weights,
                const std::int64_t* counts, int used, int width, Complex* out);

// out[n] is the mean of |x|^4 over the squared mean of |x|^2, which is 2 for white noise. x is
// weights[n] . Y[n], or with `transform` its spectrum. The weights should give it a power near 1.
void mix_kurtosis(Samples samples, std::size_t rows, int channels, int length,
                  const Complex* weights, bool transform, double* out);

}  // namespace ampctls
