// A forward single-precision FFT with its own buffers and a plan shared by the whole process.
#pragma once

#include <fftw3.h>
#include <memory>

#include "problem/types.hpp"

namespace ampctls {

double power_of_two_above(double size);

// A size of at least `size` at which the transform is quick.
double quick_size(double size);

class Fft {
 public:
  // Also zeroes the input, which `run` then leaves as it finds it.
  void resize(int size);
  int size() const { return static_cast<int>(input_.size()); }
  std::complex<float>* input() { return input_.data(); }
  const std::complex<float>* run();

 private:
  std::shared_ptr<fftwf_plan_s> plan_;
  AlignedVector<std::complex<float>> input_, output_;
};

}  // namespace ampctls
