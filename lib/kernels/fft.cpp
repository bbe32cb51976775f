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

fftwf_plan shared_plan(int size, fftwf_complex* input, fftwf_complex* output) {
  static std::mutex lock;
  // Never destroyed: a flowgraph's threads can outlive static destructors.
  static auto& plans = *new std::map<int, fftwf_plan>;
  const std::lock_guard<std::mutex> guard(lock);
#ifdef AMPCTLS_SHARED_FFTW
  // GNU Radio's FFT blocks use the same planner, under a lock that we cannot take.
  if (plans.empty()) fftwf_make_planner_thread_safe();
#endif
  fftwf_plan& plan = plans[size];
  // A measured plan differs from run to run, and so would the last bits of every estimate.
  if (!plan) plan = fftwf_plan_dft_1d(size, input, output, FFTW_FORWARD, FFTW_ESTIMATE);
  if (!plan) throw std::runtime_error("FFTW could not plan the search");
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
  fftwf_execute_dft(plan_, raw(input_), raw(output_));
  return output_.data();
}

}  // namespace ampctls
