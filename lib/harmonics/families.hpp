// Which tones are partials of one fundamental, by a penalised likelihood.
//
// A family scores the log of how much likelier its partials' frequencies are as multiples of one
// fundamental than as chance, less a penalty for each thing that was searched: the tones, their
// orders and the spread.
#pragma once

#include <cstdint>
#include <vector>

namespace ampctls::harmonics {

struct Line {
  double frequency, variance;
};

struct Family {
  std::vector<int> members;          // indices of lines
  std::vector<std::int64_t> orders;  // theirs, ascending
  double fundamental = 0, variance = 0;
};

// The most certain first, and no line in two. The `lines` come strongest first, with frequencies
// over 0 and up to 1. They were sought in a width of `span`.
std::vector<Family> find_families(const std::vector<Line>& lines, double span, double false_alarm);

}  // namespace ampctls::harmonics
