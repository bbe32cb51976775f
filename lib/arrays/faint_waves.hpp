// Faint sources in a diffuse background, such as the sky's, where no eigenvector is a plane wave.
//
// For independent sources this faint, maximum likelihood is a match of the covariance itself: each
// is a peak of the beamformer, once the others are subtracted. The floor is that map's own spread.
#pragma once

#include "arrays/wave_search.hpp"

namespace ampctls::arrays {

struct FaintWave {
  WaveFit fit;   // of this wave alone
  double power;  // in one channel, as a share of that channel's
};

// `coherence` is the covariance with a diagonal of ones.
std::vector<FaintWave> find_faint_waves(Manifold& manifold, Matrix coherence,
                                        const WaveOptions& options);

}  // namespace ampctls::arrays
