// The one test at an array: how much likelier the eigenvectors are as these plane waves, seen
// through channels of unknown error, than as vectors drawn at random.
//
// The errors of phase and of gain each have a level of their own. Part of the prior says that both
// are as stated, and the rest spreads evenly over the logarithms of all levels.
#pragma once

#include "arrays/wave_fit.hpp"

namespace ampctls::arrays {

struct Evidence {
  double log_odds = -HUGE_VAL;
  bool is_as_stated = false;  // the noise and the stated error explain all that is left
  double error = 0;           // RMS per channel: the level that moves the directions
  bool is_doubtful = false;   // a miswired array could have fitted as well
};

// `variances` are those that noise gives an entry of each vector.
Evidence weigh(const Manifold& manifold, const Matrix& vectors, const Eigen::VectorXd& variances,
               double stated_error, const WaveFit& fit);

}  // namespace ampctls::arrays
