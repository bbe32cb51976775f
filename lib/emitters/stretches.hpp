// Finds the stretches of a spectrum in which an array's channels are coherent in one way.
#pragma once

#include "problem/types.hpp"

namespace ampctls::emitters {

// `spectra` is bins x channels x channels, each from so many `frames`; `bins_each` of them hold one
// independent value. Among noise, a stretch's summed coherence has a gamma distribution of one
// dimension per pair of channels, and it must reach `threshold`. Returns (first, last + 1), sorted.
std::vector<std::pair<int, int>> coherent_stretches(const Complex* spectra, int channels, int first,
                                                    int last, int frames, double bins_each,
                                                    double threshold);

}  // namespace ampctls::emitters
