// When a signal is on, from its power over time.
#pragma once

#include <utility>
#include <vector>

namespace ampctls::inspection {

// The start and the duration of each time. `power` has a value between each two `edges`, and
// includes the `noise`.
std::vector<std::pair<double, double>> spans_of(const double* power, int length, double noise,
                                                const double* edges);

}  // namespace ampctls::inspection
