#include "kernels/fft.hpp"

#include <cmath>
#include <map>
#include <mutex>
#include <stdexcept>

#include "interruption.hpp"

namespace ampctls {
namespace {

constexpr double kLongTransform = 16384;

fftwf_complex* raw(AlignedVector<std::complex<float>>& buffer) {
  return reinterpret_cast<fftwf_complex*>(buffer.data());
}

// Plans live as long as their users, and the latest few short ones a little longer.
struct Planner {
  std::recursive_mutex lock;
  std::map<int, std::weak_ptr<fftwf_plan_s>> plans;
  std::array<std::shared_ptr<fftwf_plan_s>, 16> latest;
  std::size_t made = 0;
};

std::shared_ptr<fftwf_plan_s> shared_plan(int size, fftwf_complex* input, fftwf_complex* output) {
  // Never destroyed: a flowgraph's threads can outlive static destructors.
  static Planner& planner = *new Planner;
  const std::lock_guard guard(planner.lock);
#ifdef AMPCTLS_SHARED_FFTW
  // GNU Radio's FFT blocks use the same planner, under a lock that we cannot take.
  if (planner.made == 0) fftwf_make_planner_thread_safe();
#endif
  if (auto known = planner.plans[size].lock()) return known;
  // A measured plan differs from run to run, and so would the last bits of every estimate.
  const fftwf_plan made = fftwf_plan_dft_1d(size, input, output, FFTW_FORWARD, FFTW_ESTIMATE);
  if (!made) throw std::runtime_error("FFTW could not plan the search");
  const std::shared_ptr<fftwf_plan_s> plan(made, [size](fftwf_plan unused) {
    const std::lock_guard guard(planner.lock);
    fftwf_destroy_plan(unused);
    if (planner.plans[size].expired()) planner.plans.erase(size);
  });
  planner.plans[size] = plan;
  planner.latest[planner.made++ % planner.latest.size()] = size <= kLongTransform ? plan : nullptr;
  return plan;
}

}  // namespace

double power_of_two_above(double size) { return std::exp2(std::ceil(std::log2(size))); }

// A long transform is worth a size that fits more closely. FFTW plans a factor of 9 badly.
double quick_size(double size) {
  if (size <= kLongTransform) return power_of_two_above(size);
  double best = 2 * size;
  for (const double odd : {1, 5, 15, 25})
    best = std::min(best, odd * power_of_two_above(size / odd));
  return best;
}

void Fft::resize(int size) {
  const bool same = size == this->size();
  input_.assign(size, 0);
  output_.resize(size);
  if (!same) plan_ = shared_plan(size, raw(input_), raw(output_));
}

const std::complex<float>* Fft::run() {
  if (size() > kLongTransform) note_work(10.0 * size());
  fftwf_execute_dft(plan_.get(), raw(input_), raw(output_));
  return output_.data();
}

}  // namespace ampctls
