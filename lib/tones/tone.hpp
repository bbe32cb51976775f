// One component of a snapshot of evenly spaced samples:
//   amplitude * gain(u) * exp(j 2 pi (frequency u + drift u^2 / 2) - decay (u - loudest)),
// where the time u runs from -1/2 to 1/2, so that frequencies are in FFT bins. A real tone is this
// and its conjugate.
#pragma once

#include <cmath>

#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {

// A keyed tone's gain changes in steps: along one line of the complex plane, or freely.
enum class Keying : char { none, amplitude, phase };

// The gain from `start`, a share of the snapshot, until the next segment.
struct Segment {
  double start, re, im;
  Complex gain() const { return {re, im}; }
  bool is_silent() const { return re == 0 && im == 0; }
};

// Only the segments in use are copied.
class Segments {
 public:
  Segments() {}
  Segments(const Segments& other) { *this = other; }
  Segments& operator=(const Segments& other) {
    std::copy_n(other.items_, size_ = other.size_, items_);
    return *this;
  }
  int size() const { return size_; }
  void clear() { size_ = 0; }
  void push_back(Segment segment) { items_[size_++] = segment; }
  void erase(int n) { std::copy(items_ + n + 1, items_ + size_--, items_ + n); }
  Segment& operator[](int n) { return items_[n]; }
  const Segment& operator[](int n) const { return items_[n]; }
  double end(int n) const { return n + 1 < size_ ? items_[n + 1].start : 1; }

 private:
  int size_ = 0;
  Segment items_[kMostSegments];
};

// What a fit can move, besides the amplitude.
enum Term { kFrequency, kDrift, kDecay, kTerms };

struct Tone {
  double frequency = 0, drift = 0, decay = 0;
  Complex amplitude;
  bool drifts = false, decays = false;
  bool offset = false;  // the constant at 0 Hz, which stays there and is not reported
  Keying keying = Keying::none;

  double energy = 0;                      // a real tone's counts its positive frequencies
  double gain = 0;                        // the energy that the fit would lose without it
  std::array<double, kTerms> variance{};  // at unit noise power
  double surest_time = 0;  // of the frequency's variance; there it is independent of the drift
  std::array<double, kTerms> score{};  // what a term that it lacks would gain, to first order
  std::array<double, kTerms> widening{1, 1, 1};  // of each variance, by skirts
  double noise = 0;                              // the noise power around it, without skirts
  std::array<double, kTerms> raised{};  // what skirts or a hump add to that, for each variance
  double floor = 0;                     // the same, also without the far part of its own skirt
  double linewidth = 0;
  bool joint = true;   // steady, and fitted together with all such tones
  bool leaky = false;  // leakage from afar outweighs its noise, so only its local fit is sound
  bool held = false;   // it cancels a neighbour, and least squares alone would merge the two
  bool converged = true;
  double tested = 0;  // the floor at which a local fit has found it in order; 0 if none has
  Segments segments;

  static Tone at(double frequency) {
    Tone tone;
    tone.frequency = frequency;
    return tone;
  }
  bool keyed() const { return keying != Keying::none; }
  bool shaped() const { return drifts || decays || keyed(); }
  bool has(int term) const {
    return term == kFrequency ? !offset : term == kDrift ? drifts : decays;
  }
  double& value(int term) {
    return term == kFrequency ? frequency : term == kDrift ? drift : decay;
  }
  void set(int term, bool fitted) {
    (term == kDrift ? drifts : decays) = fitted;
    if (!fitted) value(term) = 0;
  }

  // The time at which the decay has not yet taken anything.
  double loudest() const;
  // The time of the centre of its energy, and the share of that energy that comes before `time`.
  double centre() const;
  double share_before(double time) const;
  // Where its energy lies in the spectrum, and how far that spreads to either side.
  double mean_frequency() const { return drifts ? frequency + drift * centre() : frequency; }
  double reach() const;
};

using Tones = std::vector<Tone>;

// The same samples, stated at the frequency `periods` times `length` bins higher.
void alias(Tone& tone, int periods, int length);
// The conjugate, which for real samples is the same tone.
void conjugate(Tone& tone);
// Restates a tone at the alias, or if `real` also the image, that is nearest to `frequency`.
void move_near(Tone& tone, double frequency, int length, bool real);

// The unit tone at the middles of `points` equal parts of the snapshot, `shift` bins lower. Without
// `gains` it is not keyed.
void draw(const Tone& tone, double shift, int points, Planar out, bool gains = true);

// The same for the points from `first` on. Returns how many: few enough to stay in the cache.
inline constexpr int kPartPoints = 2048;
int draw_part(const Tone& tone, double shift, int points, int first, Planar out, bool gains = true);

// The tone with the most energy, other than an offset; -1 if there is none.
int strongest(const Tones& tones);
int count_of(const Tones& tones);
bool has_shapes(const Tones& tones);

}  // namespace ampctls::tones
