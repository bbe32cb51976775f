// Finds clicks, sparks and lightning: short runs of samples far over the noise around them.
#pragma once

#include "tones/timeline.hpp"

namespace ampctls::tones {

// A mark for each time; empty if there are no impulses, or too little of them to matter.
std::vector<char> find_impulses(const Timeline& timeline, Planar residual, double least_power);

}  // namespace ampctls::tones
