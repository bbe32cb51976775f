#include "arrays/faint_waves.hpp"

#include <Eigen/Cholesky>

namespace ampctls::arrays {
namespace {

// The median, and the standard deviation that the quartiles imply.
std::pair<double, double> level_and_spread(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  const std::size_t size = values.size();
  return {values[size / 2], (values[3 * size / 4] - values[size / 4]) / 1.349 + 1e-12};
}

}  // namespace

std::vector<FaintWave> find_faint_waves(Manifold& manifold, Matrix coherence,
                                        const WaveOptions& options) {
  const int channels = manifold.channels();
  const auto add = [&](const FaintWave& wave, double sign) {
    const Matrix atom = manifold.atoms(wave.fit.directions);
    coherence += sign * wave.power * atom * atom.adjoint();
    coherence.diagonal().setOnes();
  };
  // A constant on the diagonal moves no peak, and keeps what is left positive.
  const double load = coherence.norm();
  const auto root = [&] {
    return Matrix((coherence + load * Matrix::Identity(channels, channels)).llt().matrixL());
  };
  const auto climb = [&](FaintWave& wave) {
    // The beamformer peaks where a wave best fits what the channels share with its own beam.
    for (int round = 0; round < 6; ++round) {
      const Matrix atom = manifold.atoms(wave.fit.directions);
      refine(manifold, (coherence * atom - atom).normalized(), wave.fit);
    }
    const Eigen::VectorXcd atom = manifold.atoms(wave.fit.directions);
    wave.power = std::max(0.0, (atom.dot(coherence * atom).real() / channels - 1) / (channels - 1));
    add(wave, -1);
  };
  std::vector<FaintWave> waves;
  double spread = 0;
  for (int tries = 0; tries < 3 * options.most && static_cast<int>(waves.size()) < options.most;
       ++tries) {
    const std::vector<double>& beams = manifold.beams(root());
    const auto peak = std::max_element(beams.begin(), beams.end());
    double level;
    std::tie(level, spread) = level_and_spread(beams);
    // The grid has several points in each place that noise could peak at.
    const double deviations = std::sqrt(2 * std::log(beams.size() / 4.0 / options.false_alarm));
    if (*peak < level + deviations * spread && static_cast<int>(waves.size()) >= options.fewest)
      break;
    FaintWave& wave = waves.emplace_back();
    wave.fit.directions = {manifold.grid()[peak - beams.begin()]};
    wave.fit.weights.setOnes(1);
    climb(wave);
    // Far antennas share less of a source than near ones do, which leaves a halo around it.
    const auto owns = [&](const FaintWave& other) {
      return manifold.cells(other.fit.directions[0] - wave.fit.directions[0]) < kHaloCells;
    };
    if (std::any_of(waves.begin(), waves.end() - 1, owns)) waves.pop_back();
  }
  for (FaintWave& wave : waves) add(wave, 1), climb(wave);
  // A beam of height h over a map of spread s is placed as a wave in one look would be, at a power
  // of h^2 / s^2 over the noise.
  for (FaintWave& wave : waves) {
    const double height = wave.power * channels * (channels - 1);
    wave.fit.information *=
        square(height / spread) / (channels * wave.fit.amplitudes.squaredNorm());
  }
  return waves;
}

}  // namespace ampctls::arrays
