// Runs a loop on several threads while the calling thread stays free to stop it.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <stdexcept>
#include <thread>
#include <vector>

namespace lvwfst {

// Asks the caller whether to go on. Only the thread that made it may use it.
struct Watch {
  bool (*may_continue)(void* owner);
  void* owner;

  void operator()() const {
    if (!may_continue(owner)) throw std::runtime_error("stopped");
  }
};

// Calls work(thread, item) for each item below `count`.
template <class Work>
void parallel_for(size_t count, int threads, Watch watch, Work work) {
  constexpr size_t kBatch = 64;
  std::atomic<size_t> next{0};
  auto run = [&](int thread) {
    try {
      for (size_t first; (first = next.fetch_add(kBatch)) < count;)
        for (size_t item = first; item < std::min(first + kBatch, count); ++item) work(thread, item);
    } catch (...) {
      next = count;
      throw;
    }
  };
  // A future waits for its thread as it is destroyed, so none outlives this call.
  std::vector<std::future<void>> running;
  try {
    for (int thread = 0; thread < threads && thread * kBatch < count; ++thread)
      running.push_back(std::async(std::launch::async, run, thread));
    for (auto& result : running) {
      while (result.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) watch();
      result.get();
    }
  } catch (...) {
    next = count;
    throw;
  }
}

// For sections of a few dozen instructions.
class SpinLock {
 public:
  void lock() {
    for (int tries = 0; held_.exchange(true, std::memory_order_acquire);)
      if (++tries > 64) std::this_thread::yield();
  }
  void unlock() { held_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool> held_{false};
};

}  // namespace lvwfst
