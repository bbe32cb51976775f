// Finds where a carrier is switched between levels.
#pragma once

#include "tones/timeline.hpp"

namespace ampctls::tones {

// The gains, none negative, that best fit `tone` to `target`, when each step costs `charge`. The
// stretch with the most energy has gain 1. Empty if no step pays, or if too many do.
std::vector<Step> find_keying(const Timeline& timeline, const Tone& tone, Planar target,
                              Window window, double charge);

// The strongest tone, then the pairs that lie alike on either side of it.
Tones with_sidebands(const Timeline& timeline, const Tones& tones);

}  // namespace ampctls::tones
