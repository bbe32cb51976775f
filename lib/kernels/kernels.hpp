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

// Over any stretch [first, last): matches[n] = sum of weights t^n conj(a) b for n < 3, and
// energies[n] = sum of weights t^n |a|^2 for n < 5.
void stretch_moments(Planar a, Planar b, const double* weights, const double* times, int first,
                     int last, Complex* matches, double* energies);

// The first three sums for a tone given by its first block and its ratio from block to block.
void tone_moments(Planar head, Complex ratio, Planar b, const double* times, int length,
                  Complex* sums);

// out += weight * tone, and out += weight * a
void add_tone(Planar head, Complex ratio, Complex weight, int length, Planar out);
void add_scaled(Planar a, Complex weight, int length, Planar out);

// out[m] = exp(start + rate m + j bend m^2)
void glide(Complex start, Complex rate, double bend, int length, Planar out);

// The sum of conj(a) b, and of |a|^2.
Complex inner(Planar a, Planar b, int length);
double energy(Planar a, int length);

// Conversions with a scale factor; any length. `split` zeroes the padding.
void split(const std::complex<float>* samples, double scale, int length, Planar out);
void split(const Complex* samples, double scale, int length, Planar out);
void interleave(Planar a, double scale, int length, std::complex<float>* out);

// The largest size of a real or imaginary part, and NaN if one is. Any length and alignment.
double largest_part(const std::complex<float>* samples, std::size_t length);
double largest_part(const Complex* samples, std::size_t length);

// power = |spectrum|^2, or += if `add`; returns the largest entry. Any length and alignment.
float power(const std::complex<float>* spectrum, bool add, int length, float* power);

// Writes the indices of the local maxima above `floor`; returns how many.
// Reads power[-1] and power[length].
int local_maxima(const float* power, float floor, int length, int* indices);

// The power under a Hann window, from a spectrum of two points per bin; white noise keeps its
// level. Reads two points before and after.
void hann_power(const std::complex<float>* spectrum, int length, float* power);

// The geometric mean of power + least in each block of kMeanPoints, to within 6%.
inline constexpr int kMeanPoints = 16;
void geometric_means(const float* power, float least, int blocks, float* means);

// The median of each value and the four on either side. Rounds `length` up to 2 kBlock.
void running_median(const float* values, int length, float* medians);

// From aligned running sums: values[i] = gains[i] + |match[last] - match[i]|^2 / |own[last] -
// own[i]| for i < last, rounded up to 2 kBlock. Returns the place of the largest.
int best_stretch(const float* re, const float* im, const float* own, const float* gains, int last,
                 float* values);

// For `count` aligned columns that follow each other, of a whole number of 2 kBlock floats:
// out[c] = column c . vector, and out = from - sum of weights[c] * column c.
void dots(const float* columns, int count, const float* vector, int length, double* out);
void subtract(const float* columns, int count, const double* weights, const float* from, int length,
              float* out);

// The instruction sets that this build and processor share, best first.
std::vector<std::string> instruction_sets();

// Restricts dispatch to one of them, for tests; an empty name lifts the restriction.
void use_instruction_set(const std::string& name);

}  // namespace ampctls::kernels
