// The covariance of an array's channels in each bin of the spectrum, averaged over frames.
#pragma once

#include "problem/snapshot.hpp"

namespace ampctls::emitters {

// `samples` is channels x length. `out` is size x channels x channels, from the lowest frequency
// up; white noise shows its power there if the window's mean square is 1. It is NaN if a sample is
// not finite. Returns whether all samples are real.
bool cross_spectra(Samples samples, int channels, int length, const double* window, int size,
                   bool remove_mean, Complex* out);

}  // namespace ampctls::emitters
