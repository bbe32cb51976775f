// An array's samples in time, (N, M, L): their covariances, and mixes of their channels.
#pragma once

#include <cstdint>

#include "problem/snapshot.hpp"

namespace ampctls {

// out is (N, M, M), each Y Y^H / L.
void series_covariances(Samples samples, std::size_t rows, int channels, int length, Complex* out);

// out[n, k] = weights[n, k] . Y[n] for k < counts[n], and NaN beyond. `weights` is (N, used, M) and
// `out` is (N, width, L).
void mix_series(Samples samples, std::size_t rows, int channels, int length, const Complex* weights,
                const std::int64_t* counts, int used, int width, Complex* out);

}  // namespace ampctls
