#include "interruption.hpp"

#include <utility>

namespace ampctls {
namespace {

constexpr double kWorkBetweenChecks = 1e6;  // about a millisecond
constexpr std::chrono::milliseconds kPollEvery{50};

thread_local Watch* current = nullptr;

}  // namespace

Watch::Watch(const std::atomic<bool>& stop, const std::function<void()>* poll)
    : stop_(stop), poll_(poll), outer_(std::exchange(current, this)) {}

Watch::~Watch() { current = outer_; }

void Watch::check() {
  work_ = 0;
  if (stop_) throw Interrupted{};
  if (!poll_ || !*poll_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_poll_) return;
  // A short solve is never polled, since that takes Python's lock.
  const bool is_first = next_poll_ == decltype(next_poll_){};
  next_poll_ = now + kPollEvery;
  if (!is_first) (*poll_)();
}

void note_work(double operations) {
  Watch* watch = current;
  if (watch && (watch->work_ += operations) > kWorkBetweenChecks) watch->check();
}

}  // namespace ampctls
