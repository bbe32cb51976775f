// The loops over samples, compiled for several instruction sets and chosen at run time.
// Planar arguments are aligned, and `length` is a whole number of blocks unless stated.
#pragma once

#include <string>

#include "problem/types.hpp"

namespace ampctls::kernels {

// out = exp(j 2 pi turns)
void phasors(const double* turns, int length, Planar out);

// out = exp(j 2 pi (first * at[0] + second * at[1]))
void atom(const double* first, const double* second, Point at, int length, Planar out);

// sums[n] = sum of w_n conj(a) b, with w = 1, t, t^2 for one axis (`second` null)
// and w = 1, t, u, t^2, t u, u^2 for two.
void moments(Planar a, Planar b, const double* first, const double* second, int length,
             Complex* sums);

// The same with w = 1, t, t^2, and with `fourth` also t^3 and t^4.
void power_moments(Planar a, Planar b, const double* times, bool fourth, int length, Complex* sums);

// The first three sums for a tone given by its first block and its ratio from block to block.
void tone_moments(Planar head, Complex ratio, Planar b, const double* times, int length,
                  Complex* sums);

// out += weight * tone, and out += weight * a
void add_tone(Planar head, Complex ratio, Complex weight, int length, Planar out);
void add_scaled(Planar a, Complex weight, int length, Planar out);

// out[m] = exp(start + rate m + j bend m^2)
void glide(Complex start, Complex rate, double bend, int length, Planar out);

// out = weights * a, or weights * conj(a) if `conjugate`
void weigh(Planar a, const double* weights, bool conjugate, int length, Planar out);

// The sum of conj(a) b, and of |a|^2.
Complex inner(Planar a, Planar b, int length);
double energy(Planar a, int length);

// Conversions with a scale factor; any length. `split` zeroes the padding.
void split(const std::complex<float>* samples, double scale, int length, Planar out);
void split(const Complex* samples, double scale, int length, Planar out);
void interleave(Planar a, double scale, int length, std::complex<float>* out);

// power = |spectrum|^2, or += if `add`; returns the largest entry. Any length and alignment.
float power(const std::complex<float>* spectrum, bool add, int length, float* power);

// Writes the indices of the local maxima above `floor`; returns how many.
// Reads power[-1] and power[length].
int local_maxima(const float* power, float floor, int length, int* indices);

// The instruction sets that this build and processor share, best first.
std::vector<std::string> instruction_sets();

// Restricts dispatch to one of them, for tests; an empty name lifts the restriction.
void use_instruction_set(const std::string& name);

}  // namespace ampctls::kernels
