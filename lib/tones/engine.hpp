// The tone pipeline as one of the solver's engines.
#pragma once

#include "solver.hpp"

namespace ampctls::tones {

// Null unless the rows are single looks at tones, on one lattice of times that is full enough.
std::unique_ptr<Engine> make_engine(const Problem& problem, const Options& options,
                                    const Batch& batch);

}  // namespace ampctls::tones
