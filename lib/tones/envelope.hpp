// Least squares for one tone on samples that hold nothing else: its terms, and its keying.
#pragma once

#include "tones/timeline.hpp"

namespace ampctls::tones {

// Newton steps on the tone's terms, until one would gain under `tolerance`. Sets its amplitude,
// gains, energy and variances, and returns the first step's promise.
double fit_envelope(Tone& tone, const Timeline& timeline, Planar samples, Planar scratch,
                    double tolerance);

// Frequency, drift and decay from the products of neighbouring samples, without a search.
Tone guess_envelope(const Timeline& timeline, Planar samples);

}  // namespace ampctls::tones
