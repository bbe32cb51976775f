// Lets a caller end a long solve. The inner loops report their work, and now and then are checked.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>

namespace ampctls {

struct Interrupted {};

// Watches the thread that made it, for as long as it lives. `poll` ends the solve by throwing, and
// so does a raised `stop`.
class Watch {
 public:
  Watch(const std::atomic<bool>& stop, const std::function<void()>* poll);
  ~Watch();
  Watch(const Watch&) = delete;

  void check();

 private:
  friend void note_work(double operations);
  const std::atomic<bool>& stop_;
  const std::function<void()>* poll_;
  Watch* outer_;
  double work_ = 0;
  std::chrono::steady_clock::time_point next_poll_{};
};

void note_work(double operations);

}  // namespace ampctls
