// The median over time of each bin of a spectrogram.
#pragma once

namespace ampctls::inspection {

// `power` is (frames, bins), and never negative. Each of the `medians` is right within 0.4%.
void find_medians(const float* power, int frames, int bins, float* medians);

}  // namespace ampctls::inspection
