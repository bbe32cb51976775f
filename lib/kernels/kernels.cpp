#include "kernels/kernels.hpp"

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <stdexcept>

#ifdef AMPCTLS_ONE_LANE
#include "kernels/one_lane.hpp"
#else
// These gain too little over their neighbours to pay for the build time.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kernels.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>
#endif

HWY_BEFORE_NAMESPACE();
namespace ampctls::kernels {
namespace HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Doubles = hn::CappedTag<double, kBlock>;
using Floats = hn::CappedTag<float, 2 * kBlock>;
using Vector = hn::Vec<Doubles>;
constexpr Doubles d;

constexpr int kSeriesPower = 20;
constexpr auto kInverseFactorials = [] {
  std::array<double, kSeriesPower + 2> values{1};
  for (int n = 1; n < kSeriesPower + 2; ++n) values[n] = values[n - 1] / n;
  return values;
}();

HWY_INLINE int lanes() { return static_cast<int>(hn::Lanes(d)); }
HWY_INLINE double total(Vector v) { return hn::GetLane(hn::SumOfLanes(d, v)); }

// Taylor series for half of the angle, which is then doubled; good to a few units of rounding.
HWY_INLINE void store_phasor(Vector turns, Planar out, int index) {
  const Vector half = hn::Mul(hn::Sub(turns, hn::Round(turns)), hn::Set(d, kPi));
  const Vector minus_square = hn::Neg(hn::Mul(half, half));
  Vector sine = hn::Zero(d), cosine = sine;
  for (int power = kSeriesPower; power >= 0; power -= 2) {
    cosine = hn::MulAdd(cosine, minus_square, hn::Set(d, kInverseFactorials[power]));
    sine = hn::MulAdd(sine, minus_square, hn::Set(d, kInverseFactorials[power + 1]));
  }
  sine = hn::Mul(sine, half);
  hn::Store(hn::Mul(hn::Sub(cosine, sine), hn::Add(cosine, sine)), d, out.re + index);
  hn::Store(hn::Mul(hn::Add(sine, sine), cosine), d, out.im + index);
}

// (re, im) = (re, im) * (by_re, by_im) + (add_re, add_im)
HWY_INLINE void multiply_add(Vector& re, Vector& im, Vector by_re, Vector by_im, Vector add_re,
                             Vector add_im) {
  const Vector next_re = hn::NegMulAdd(im, by_im, hn::MulAdd(re, by_re, add_re));
  im = hn::MulAdd(re, by_im, hn::MulAdd(im, by_re, add_im));
  re = next_re;
}

// (re, im) += weight * (add_re, add_im)
HWY_INLINE void add_weighted(Vector& re, Vector& im, Vector weight, Vector add_re, Vector add_im) {
  re = hn::MulAdd(weight, add_re, re);
  im = hn::MulAdd(weight, add_im, im);
}

HWY_INLINE void add_to(Planar out, int index, Vector re, Vector im) {
  hn::Store(hn::Add(hn::Load(d, out.re + index), re), d, out.re + index);
  hn::Store(hn::Add(hn::Load(d, out.im + index), im), d, out.im + index);
}

void Phasors(const double* turns, int length, Planar out) {
  for (int m = 0; m < length; m += lanes()) store_phasor(hn::Load(d, turns + m), out, m);
}

void Atom(const double* first, const double* second, Point at, int length, Planar out) {
  for (int m = 0; m < length; m += lanes()) {
    const Vector along = hn::Mul(hn::Load(d, first + m), hn::Set(d, at[0]));
    store_phasor(hn::MulAdd(hn::Load(d, second + m), hn::Set(d, at[1]), along), out, m);
  }
}

void Moments(Planar a, Planar b, const double* first, const double* second, int length,
             Complex* sums) {
  const Vector zero = hn::Zero(d);
  Vector re = zero, im = zero, t_re = zero, t_im = zero, tt_re = zero, tt_im = zero;
  Vector u_re = zero, u_im = zero, tu_re = zero, tu_im = zero, uu_re = zero, uu_im = zero;
  for (int m = 0; m < length; m += lanes()) {
    Vector x = hn::Load(d, b.re + m), y = hn::Load(d, b.im + m);
    multiply_add(x, y, hn::Load(d, a.re + m), hn::Neg(hn::Load(d, a.im + m)), zero, zero);
    const Vector t = hn::Load(d, first + m);
    re = hn::Add(re, x);
    im = hn::Add(im, y);
    add_weighted(t_re, t_im, t, x, y);
    add_weighted(tt_re, tt_im, hn::Mul(t, t), x, y);
    if (second) {
      const Vector u = hn::Load(d, second + m);
      add_weighted(u_re, u_im, u, x, y);
      add_weighted(tu_re, tu_im, hn::Mul(t, u), x, y);
      add_weighted(uu_re, uu_im, hn::Mul(u, u), x, y);
    }
  }
  *sums++ = {total(re), total(im)};
  *sums++ = {total(t_re), total(t_im)};
  if (second) *sums++ = {total(u_re), total(u_im)};
  *sums++ = {total(tt_re), total(tt_im)};
  if (second) {
    *sums++ = {total(tu_re), total(tu_im)};
    *sums++ = {total(uu_re), total(uu_im)};
  }
}

void StretchMoments(Planar a, Planar b, const double* weights, const double* times, int first,
                    int last, Complex* matches, double* energies) {
  const Vector zero = hn::Zero(d);
  Vector re = zero, im = zero, re1 = zero, im1 = zero, re2 = zero, im2 = zero;
  Vector own = zero, own1 = zero, own2 = zero, own3 = zero, own4 = zero;
  HWY_ALIGN double partial[kBlock];
  for (int block = first / kBlock * kBlock; block < last; block += kBlock) {
    const bool whole = block >= first && block + kBlock <= last;
    for (int n = 0; n < kBlock && !whole; ++n) {
      partial[n] = block + n >= first && block + n < last ? weights[block + n] : 0;
    }
    for (int m = block; m < block + kBlock; m += lanes()) {
      const Vector weight = hn::Load(d, whole ? weights + m : partial + m - block);
      const Vector a_re = hn::Load(d, a.re + m), a_im = hn::Load(d, a.im + m);
      const Vector w_re = hn::Mul(a_re, weight), w_im = hn::Mul(a_im, weight);
      const Vector b_re = hn::Load(d, b.re + m), b_im = hn::Load(d, b.im + m);
      const Vector x = hn::MulAdd(w_im, b_im, hn::Mul(w_re, b_re));
      const Vector y = hn::NegMulAdd(w_im, b_re, hn::Mul(w_re, b_im));
      const Vector size = hn::MulAdd(w_im, a_im, hn::Mul(w_re, a_re));
      const Vector t = hn::Load(d, times + m), tt = hn::Mul(t, t), size2 = hn::Mul(size, tt);
      re = hn::Add(re, x), im = hn::Add(im, y);
      add_weighted(re1, im1, t, x, y);
      add_weighted(re2, im2, tt, x, y);
      own = hn::Add(own, size), own2 = hn::Add(own2, size2);
      add_weighted(own1, own3, t, size, size2);
      own4 = hn::MulAdd(tt, size2, own4);
    }
  }
  matches[0] = {total(re), total(im)}, matches[1] = {total(re1), total(im1)};
  matches[2] = {total(re2), total(im2)};
  energies[0] = total(own), energies[1] = total(own1), energies[2] = total(own2);
  energies[3] = total(own3), energies[4] = total(own4);
}

// Horner's rule over the blocks, so that no sine is taken per sample. Each sum is fed the one
// before, which weighs block n by 1, n + 1 and (n + 1)(n + 2) / 2 without a product.
void ToneMoments(Planar head, Complex ratio, Planar b, const double* times, int length,
                 Complex* sums) {
  const Vector zero = hn::Zero(d), by_re = hn::Set(d, ratio.real());
  const Vector by_im = hn::Set(d, -ratio.imag());
  Vector all_re = zero, all_im = zero, t_re = zero, t_im = zero, tt_re = zero, tt_im = zero;
  for (int lane = 0; lane < kBlock; lane += lanes()) {
    Vector re = zero, im = zero, re1 = zero, im1 = zero, re2 = zero, im2 = zero;
    for (int m = length - kBlock + lane; m >= 0; m -= kBlock) {
      multiply_add(re, im, by_re, by_im, hn::Load(d, b.re + m), hn::Load(d, b.im + m));
      multiply_add(re1, im1, by_re, by_im, re, im);
      multiply_add(re2, im2, by_re, by_im, re1, im1);
    }
    const Vector head_re = hn::Load(d, head.re + lane);
    const Vector head_im = hn::Neg(hn::Load(d, head.im + lane));
    multiply_add(re, im, head_re, head_im, zero, zero);
    multiply_add(re1, im1, head_re, head_im, zero, zero);
    multiply_add(re2, im2, head_re, head_im, zero, zero);
    // The time is before + kBlock (n + 1).
    const Vector block = hn::Set(d, kBlock), before = hn::Sub(hn::Load(d, times + lane), block);
    all_re = hn::Add(all_re, re), all_im = hn::Add(all_im, im);
    add_weighted(t_re, t_im, before, re, im);
    add_weighted(t_re, t_im, block, re1, im1);
    add_weighted(tt_re, tt_im, hn::Mul(before, before), re, im);
    add_weighted(tt_re, tt_im, hn::Mul(block, hn::Sub(hn::Add(before, before), block)), re1, im1);
    add_weighted(tt_re, tt_im, hn::Set(d, 2 * kBlock * kBlock), re2, im2);
  }
  sums[0] = {total(all_re), total(all_im)};
  sums[1] = {total(t_re), total(t_im)};
  sums[2] = {total(tt_re), total(tt_im)};
}

// Two blocks at a time, since each waits for the product before it.
void AddTone(Planar head, Complex ratio, Complex weight, int length, Planar out) {
  const Vector zero = hn::Zero(d);
  const Complex twice = ratio * ratio;
  const Vector by_re = hn::Set(d, twice.real()), by_im = hn::Set(d, twice.imag());
  for (int lane = 0; lane < kBlock; lane += lanes()) {
    Vector re = hn::Load(d, head.re + lane), im = hn::Load(d, head.im + lane);
    multiply_add(re, im, hn::Set(d, weight.real()), hn::Set(d, weight.imag()), zero, zero);
    Vector next_re = re, next_im = im;
    multiply_add(next_re, next_im, hn::Set(d, ratio.real()), hn::Set(d, ratio.imag()), zero, zero);
    int m = lane;
    for (; m + kBlock < length; m += 2 * kBlock) {
      add_to(out, m, re, im);
      add_to(out, m + kBlock, next_re, next_im);
      multiply_add(re, im, by_re, by_im, zero, zero);
      multiply_add(next_re, next_im, by_re, by_im, zero, zero);
    }
    if (m < length) add_to(out, m, re, im);
  }
}

void AddScaled(Planar a, Complex weight, int length, Planar out) {
  const Vector by_re = hn::Set(d, weight.real()), by_im = hn::Set(d, weight.imag());
  for (int m = 0; m < length; m += lanes()) {
    Vector re = hn::Load(d, a.re + m), im = hn::Load(d, a.im + m);
    multiply_add(re, im, by_re, by_im, hn::Load(d, out.re + m), hn::Load(d, out.im + m));
    hn::Store(re, d, out.re + m);
    hn::Store(im, d, out.im + m);
  }
}

// Each block is the last times a ratio, which itself turns from block to block. Rounding grows with
// the square of their number, so the recurrence is started afresh now and then.
void Glide(Complex start, Complex rate, double bend, int length, Planar out) {
  constexpr int kFreshStart = 256 * kBlock;
  HWY_ALIGN double turns[2 * kBlock], seed_re[2 * kBlock], seed_im[2 * kBlock], sizes[kBlock];
  const Complex turn = bend == 0 ? 1 : std::polar(1.0, 2 * bend * kBlock * kBlock);
  const Vector zero = hn::Zero(d), turn_re = hn::Set(d, turn.real());
  const Vector turn_im = hn::Set(d, turn.imag());
  const auto grown = [](double nepers) { return nepers == 0 ? 1 : std::exp(nepers); };
  const double growth = grown(rate.real());
  const Vector block_growth = hn::Set(d, grown(rate.real() * kBlock));
  for (int first = 0; first < length; first += kFreshStart) {
    double size = grown(start.real() + rate.real() * first);
    for (int n = 0; n < kBlock; ++n, size *= growth) {
      const double m = first + n;
      sizes[n] = size;
      turns[n] = (start.imag() + (rate.imag() + bend * m) * m) * (1 / kTwoPi);
      turns[kBlock + n] = (rate.imag() + bend * (2 * m + kBlock)) * (kBlock / kTwoPi);
    }
    Phasors(turns, 2 * kBlock, {seed_re, seed_im});
    const int last = std::min(length, first + kFreshStart);
    for (int lane = 0; lane < kBlock; lane += lanes()) {
      const Vector size = hn::Load(d, sizes + lane);
      Vector re = hn::Mul(hn::Load(d, seed_re + lane), size);
      Vector im = hn::Mul(hn::Load(d, seed_im + lane), size);
      Vector by_re = hn::Mul(hn::Load(d, seed_re + kBlock + lane), block_growth);
      Vector by_im = hn::Mul(hn::Load(d, seed_im + kBlock + lane), block_growth);
      int m = first + lane;
      if (bend == 0 && m + 8 * kBlock < last) {
        // Four blocks in turn, so that no product waits for the last.
        Vector re1 = re, im1 = im, far_re = by_re, far_im = by_im;
        multiply_add(re1, im1, by_re, by_im, zero, zero);
        multiply_add(far_re, far_im, by_re, by_im, zero, zero);
        Vector re2 = re, im2 = im, re3 = re1, im3 = im1;
        multiply_add(re2, im2, far_re, far_im, zero, zero);
        multiply_add(re3, im3, far_re, far_im, zero, zero);
        multiply_add(far_re, far_im, far_re, far_im, zero, zero);
        const auto advance = [&](Vector& x, Vector& y) HWY_ATTR {
          hn::Store(x, d, out.re + m), hn::Store(y, d, out.im + m), m += kBlock;
          multiply_add(x, y, far_re, far_im, zero, zero);
        };
        while (m + 3 * kBlock < last)
          advance(re, im), advance(re1, im1), advance(re2, im2), advance(re3, im3);
      }
      for (; m < last; m += kBlock) {
        hn::Store(re, d, out.re + m);
        hn::Store(im, d, out.im + m);
        multiply_add(re, im, by_re, by_im, zero, zero);
        multiply_add(by_re, by_im, turn_re, turn_im, zero, zero);
      }
    }
  }
}

Complex Inner(Planar a, Planar b, int length) {
  Vector re_re = hn::Zero(d), re_im = re_re, im_re = re_re, im_im = re_re;
  for (int m = 0; m < length; m += lanes()) {
    const Vector x = hn::Load(d, b.re + m), y = hn::Load(d, b.im + m);
    add_weighted(re_re, re_im, hn::Load(d, a.re + m), x, y);
    add_weighted(im_re, im_im, hn::Load(d, a.im + m), x, y);
  }
  return {total(hn::Add(re_re, im_im)), total(hn::Sub(re_im, im_re))};
}

double Energy(Planar a, int length) {
  Vector re = hn::Zero(d), im = re;
  for (int m = 0; m < length; m += lanes()) {
    const Vector x = hn::Load(d, a.re + m), y = hn::Load(d, a.im + m);
    re = hn::MulAdd(x, x, re);
    im = hn::MulAdd(y, y, im);
  }
  return total(hn::Add(re, im));
}

// The conversions are plain loops, which the compiler vectorises for each instruction set.
template <class T>
HWY_INLINE void split_pairs(const T* HWY_RESTRICT pairs, double scale, int length,
                            double* HWY_RESTRICT re, double* HWY_RESTRICT im) {
  for (std::ptrdiff_t m = 0; m < length; ++m) {
    re[m] = pairs[2 * m] * scale;
    im[m] = pairs[2 * m + 1] * scale;
  }
  for (int m = length; m < padded(length); ++m) re[m] = im[m] = 0;
}

void SplitSingle(const float* pairs, double scale, int length, Planar out) {
  split_pairs(pairs, scale, length, out.re, out.im);
}

void SplitDouble(const double* pairs, double scale, int length, Planar out) {
  split_pairs(pairs, scale, length, out.re, out.im);
}

void Interleave(Planar a, double scale, int length, float* HWY_RESTRICT pairs) {
  for (std::ptrdiff_t m = 0; m < length; ++m) {
    pairs[2 * m] = static_cast<float>(a.re[m] * scale);
    pairs[2 * m + 1] = static_cast<float>(a.im[m] * scale);
  }
}

// Without their signs, floats are ordered as their bits are, and NaN comes last.
template <class Bits, class T>
HWY_INLINE T largest_size(const T* values, std::size_t length) {
  Bits most = 0;
  for (std::size_t n = 0; n < length; ++n) {
    Bits bits;
    std::memcpy(&bits, values + n, sizeof bits);
    most = std::max<Bits>(most, bits & std::numeric_limits<Bits>::max());
  }
  T size;
  std::memcpy(&size, &most, sizeof size);
  return size;
}

float LargestSingle(const float* values, std::size_t length) {
  return largest_size<std::int32_t>(values, length);
}

double LargestDouble(const double* values, std::size_t length) {
  return largest_size<std::int64_t>(values, length);
}

float Power(const float* HWY_RESTRICT pairs, bool add, int length, float* HWY_RESTRICT power) {
  constexpr Floats f;
  const int width = static_cast<int>(hn::Lanes(f));
  auto top = hn::Zero(f);
  int i = 0;
  for (; i + width <= length; i += width) {
    hn::Vec<Floats> re, im;
    hn::LoadInterleaved2(f, pairs + 2 * i, re, im);
    const auto before = add ? hn::LoadU(f, power + i) : hn::Zero(f);
    const auto sum = hn::MulAdd(re, re, hn::MulAdd(im, im, before));
    hn::StoreU(sum, f, power + i);
    top = hn::Max(top, sum);
  }
  float largest = hn::GetLane(hn::MaxOfLanes(f, top));
  for (; i < length; ++i) {
    const float re = pairs[2 * i], im = pairs[2 * i + 1];
    power[i] = re * re + im * im + (add ? power[i] : 0);
    largest = std::max(largest, power[i]);
  }
  return largest;
}

int LocalMaxima(const float* power, float floor, int length, int* indices) {
  constexpr Floats f;
  const int width = static_cast<int>(hn::Lanes(f));
  int count = 0, i = 0;
  for (; i + width <= length; i += width) {
    const auto here = hn::LoadU(f, power + i);
    const auto high = hn::Gt(here, hn::Set(f, floor));
    if (hn::AllFalse(f, high)) continue;
    const auto crest = hn::And(hn::Ge(here, hn::LoadU(f, power + i - 1)),
                               hn::Ge(here, hn::LoadU(f, power + i + 1)));
    uint8_t bytes[8] = {};
    hn::StoreMaskBits(f, hn::And(high, crest), bytes);
    for (uint32_t bits = bytes[0] | bytes[1] << 8; bits; bits &= bits - 1) {
      indices[count++] = i + static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero32(bits));
    }
  }
  for (; i < length; ++i) {
    if (power[i] > floor && power[i] >= power[i - 1] && power[i] >= power[i + 1]) {
      indices[count++] = i;
    }
  }
  return count;
}

void HannPower(const float* HWY_RESTRICT pairs, int length, float* HWY_RESTRICT power) {
  for (std::ptrdiff_t i = 0; i < length; ++i) {
    const float re = pairs[2 * i] - (pairs[2 * i - 4] + pairs[2 * i + 4]) / 2;
    const float im = pairs[2 * i + 1] - (pairs[2 * i - 3] + pairs[2 * i + 5]) / 2;
    power[i] = (re * re + im * im) * (2.0f / 3);
  }
}

// A positive float's bits, read as an integer, are nearly linear in its logarithm.
template <int kPoints>
HWY_INLINE void block_levels_of(const float* HWY_RESTRICT power, float least, int blocks,
                                float* HWY_RESTRICT means) {
  for (std::ptrdiff_t block = 0; block < blocks; ++block) {
    std::uint32_t sum = 0;
    for (int i = 0; i < kPoints; ++i) {
      const float value = power[block * kPoints + i] + least;
      std::uint32_t bits;
      std::memcpy(&bits, &value, sizeof bits);
      sum += bits / kPoints;
    }
    std::memcpy(means + block, &sum, sizeof sum);
  }
}

void GeometricMeans(const float* power, float least, int blocks, float* means) {
  block_levels_of<kMeanPoints>(power, least, blocks, means);
}

// The median of nine is that of the largest minimum, the middle median and the smallest maximum
// of its three triples.
void RunningMedian(const float* values, int length, float* medians) {
  constexpr Floats f;
  using Lanes = hn::Vec<Floats>;
  const auto middle = [](Lanes a, Lanes b, Lanes c)
                          HWY_ATTR { return hn::Max(hn::Min(a, b), hn::Min(hn::Max(a, b), c)); };
  for (int i = 0; i < length; i += static_cast<int>(hn::Lanes(f))) {
    Lanes low[3], mid[3], high[3];
    for (int triple = 0; triple < 3; ++triple) {
      const float* at = values + i + 3 * triple - 4;
      const Lanes a = hn::LoadU(f, at), b = hn::LoadU(f, at + 1), c = hn::LoadU(f, at + 2);
      low[triple] = hn::Min(hn::Min(a, b), c), high[triple] = hn::Max(hn::Max(a, b), c);
      mid[triple] = middle(a, b, c);
    }
    hn::StoreU(middle(hn::Max(hn::Max(low[0], low[1]), low[2]), middle(mid[0], mid[1], mid[2]),
                      hn::Min(hn::Min(high[0], high[1]), high[2])),
               f, medians + i);
  }
}

void Dots(const float* columns, int count, const float* vector, int length, double* out) {
  constexpr Floats f;
  const int width = static_cast<int>(hn::Lanes(f));
  for (int c = 0; c < count; c += 2) {
    const float* first = columns + std::ptrdiff_t{c} * length;
    const float* second = c + 1 < count ? first + length : first;
    auto sum = hn::Zero(f), next = sum;
    for (int i = 0; i < length; i += width) {
      const auto value = hn::Load(f, vector + i);
      sum = hn::MulAdd(hn::Load(f, first + i), value, sum);
      next = hn::MulAdd(hn::Load(f, second + i), value, next);
    }
    out[c] = hn::GetLane(hn::SumOfLanes(f, sum));
    if (c + 1 < count) out[c + 1] = hn::GetLane(hn::SumOfLanes(f, next));
  }
}

int BestStretch(const float* re, const float* im, const float* own, const float* gains, int last,
                float* values) {
  constexpr Floats f;
  const auto end_re = hn::Set(f, re[last]), end_im = hn::Set(f, im[last]),
             end = hn::Set(f, own[last]);
  for (int i = 0; i < last; i += static_cast<int>(hn::Lanes(f))) {
    const auto x = hn::Sub(end_re, hn::Load(f, re + i)), y = hn::Sub(end_im, hn::Load(f, im + i));
    const auto size = hn::Max(hn::Abs(hn::Sub(end, hn::Load(f, own + i))), hn::Set(f, 1e-30f));
    hn::Store(hn::Add(hn::Div(hn::MulAdd(x, x, hn::Mul(y, y)), size), hn::Load(f, gains + i)), f,
              values + i);
  }
  return static_cast<int>(std::max_element(values, values + last) - values);
}

void Subtract(const float* columns, int count, const double* weights, const float* from, int length,
              float* out) {
  constexpr Floats f;
  for (int i = 0; i < length; i += static_cast<int>(hn::Lanes(f))) {
    auto left = hn::Load(f, from + i);
    for (int c = 0; c < count; ++c) {
      left = hn::NegMulAdd(hn::Set(f, static_cast<float>(weights[c])),
                           hn::Load(f, columns + std::ptrdiff_t{c} * length + i), left);
    }
    hn::Store(left, f, out + i);
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace ampctls::kernels
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ampctls::kernels {

HWY_EXPORT(Phasors);
HWY_EXPORT(Atom);
HWY_EXPORT(Moments);
HWY_EXPORT(StretchMoments);
HWY_EXPORT(ToneMoments);
HWY_EXPORT(AddTone);
HWY_EXPORT(AddScaled);
HWY_EXPORT(Glide);
HWY_EXPORT(Inner);
HWY_EXPORT(Energy);
HWY_EXPORT(SplitSingle);
HWY_EXPORT(SplitDouble);
HWY_EXPORT(Interleave);
HWY_EXPORT(LargestSingle);
HWY_EXPORT(LargestDouble);
HWY_EXPORT(Power);
HWY_EXPORT(LocalMaxima);
HWY_EXPORT(HannPower);
HWY_EXPORT(GeometricMeans);
HWY_EXPORT(RunningMedian);
HWY_EXPORT(Dots);
HWY_EXPORT(BestStretch);
HWY_EXPORT(Subtract);

void phasors(const double* turns, int length, Planar out) {
  HWY_DYNAMIC_DISPATCH(Phasors)(turns, length, out);
}
void atom(const double* first, const double* second, Point at, int length, Planar out) {
  HWY_DYNAMIC_DISPATCH(Atom)(first, second, at, length, out);
}
void moments(Planar a, Planar b, const double* first, const double* second, int length,
             Complex* sums) {
  HWY_DYNAMIC_DISPATCH(Moments)(a, b, first, second, length, sums);
}
void stretch_moments(Planar a, Planar b, const double* weights, const double* times, int first,
                     int last, Complex* matches, double* energies) {
  HWY_DYNAMIC_DISPATCH(StretchMoments)(a, b, weights, times, first, last, matches, energies);
}
void tone_moments(Planar head, Complex ratio, Planar b, const double* times, int length,
                  Complex* sums) {
  HWY_DYNAMIC_DISPATCH(ToneMoments)(head, ratio, b, times, length, sums);
}
void add_tone(Planar head, Complex ratio, Complex weight, int length, Planar out) {
  HWY_DYNAMIC_DISPATCH(AddTone)(head, ratio, weight, length, out);
}
void add_scaled(Planar a, Complex weight, int length, Planar out) {
  HWY_DYNAMIC_DISPATCH(AddScaled)(a, weight, length, out);
}
void glide(Complex start, Complex rate, double bend, int length, Planar out) {
  HWY_DYNAMIC_DISPATCH(Glide)(start, rate, bend, length, out);
}
Complex inner(Planar a, Planar b, int length) { return HWY_DYNAMIC_DISPATCH(Inner)(a, b, length); }
double energy(Planar a, int length) { return HWY_DYNAMIC_DISPATCH(Energy)(a, length); }
void split(const std::complex<float>* samples, double scale, int length, Planar out) {
  HWY_DYNAMIC_DISPATCH(SplitSingle)(reinterpret_cast<const float*>(samples), scale, length, out);
}
void split(const Complex* samples, double scale, int length, Planar out) {
  HWY_DYNAMIC_DISPATCH(SplitDouble)(reinterpret_cast<const double*>(samples), scale, length, out);
}
void interleave(Planar a, double scale, int length, std::complex<float>* out) {
  HWY_DYNAMIC_DISPATCH(Interleave)(a, scale, length, reinterpret_cast<float*>(out));
}
double largest_part(const std::complex<float>* samples, std::size_t length) {
  return HWY_DYNAMIC_DISPATCH(LargestSingle)(reinterpret_cast<const float*>(samples), 2 * length);
}
double largest_part(const Complex* samples, std::size_t length) {
  return HWY_DYNAMIC_DISPATCH(LargestDouble)(reinterpret_cast<const double*>(samples), 2 * length);
}
float power(const std::complex<float>* spectrum, bool add, int length, float* power) {
  return HWY_DYNAMIC_DISPATCH(Power)(reinterpret_cast<const float*>(spectrum), add, length, power);
}
int local_maxima(const float* power, float floor, int length, int* indices) {
  return HWY_DYNAMIC_DISPATCH(LocalMaxima)(power, floor, length, indices);
}
void hann_power(const std::complex<float>* spectrum, int length, float* power) {
  HWY_DYNAMIC_DISPATCH(HannPower)(reinterpret_cast<const float*>(spectrum), length, power);
}
void geometric_means(const float* power, float least, int blocks, float* means) {
  HWY_DYNAMIC_DISPATCH(GeometricMeans)(power, least, blocks, means);
}
void running_median(const float* values, int length, float* medians) {
  HWY_DYNAMIC_DISPATCH(RunningMedian)(values, length, medians);
}
void dots(const float* columns, int count, const float* vector, int length, double* out) {
  HWY_DYNAMIC_DISPATCH(Dots)(columns, count, vector, length, out);
}
int best_stretch(const float* re, const float* im, const float* own, const float* gains, int last,
                 float* values) {
  return HWY_DYNAMIC_DISPATCH(BestStretch)(re, im, own, gains, last, values);
}
void subtract(const float* columns, int count, const double* weights, const float* from, int length,
              float* out) {
  HWY_DYNAMIC_DISPATCH(Subtract)(columns, count, weights, from, length, out);
}

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    names.emplace_back(hwy::TargetName(target));
  }
  return names;
}

void use_instruction_set(const std::string& name) {
  hwy::SetSupportedTargetsForTest(0);
  if (name.empty()) return;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    if (name == hwy::TargetName(target)) return hwy::SetSupportedTargetsForTest(target);
  }
  throw std::invalid_argument("instruction set " + name + " is not available here");
}

}  // namespace ampctls::kernels
#endif
