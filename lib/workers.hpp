// Runs a job on several threads, all of which end when the caller's poll throws.
#pragma once

#include <future>
#include <vector>

#include "interruption.hpp"

namespace ampctls {

// `run` is called with each worker's number. Worker 0 is the calling thread.
template <class Run>
void run_workers(std::size_t workers, const std::function<void()>& poll, const Run& run) {
  std::atomic<bool> stop{false};
  std::vector<std::future<void>> others;
  Watch watch(stop, &poll);
  try {
    for (std::size_t worker = 1; worker < workers; ++worker) {
      others.push_back(std::async(std::launch::async, [&, worker] {
        const Watch follows(stop, nullptr);
        run(worker);
      }));
    }
    run(0);
    for (auto& other : others) {
      while (other.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
        watch.check();
      other.get();
    }
  } catch (...) {
    stop = true;
    throw;
  }
}

}  // namespace ampctls
