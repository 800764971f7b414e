// Runs numbered tasks on a few short-lived threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <future>
#include <system_error>
#include <vector>

#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

// Calls task(index, worker) once for each index below `tasks`, with worker < threads. Each worker
// sees its indices in rising order. An exception or interruption stops all workers and is rethrown.
template <class Task>
void parallel_for(std::size_t tasks, std::size_t threads, const Task& task) {
  struct Cancelled {};
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  const auto work = [&](std::size_t worker) {
    const InterruptScope scope([&] {
      if (failed.load(std::memory_order_relaxed)) throw Cancelled{};
    });
    try {
      for (std::size_t index = next++; index < tasks; index = next++) {
        interruption_point();
        task(index, worker);
      }
    } catch (const Cancelled&) {
      // The worker that failed first carries the real exception.
    } catch (...) {
      failed = true;
      throw;
    }
  };

  std::vector<std::future<void>> workers;
  try {
    try {
      for (std::size_t worker = 1; worker < std::min(threads, tasks); ++worker) {
        workers.push_back(std::async(std::launch::async, work, worker));
      }
    } catch (const std::system_error&) {
      // The system has no more threads to give; those already running share the tasks.
    }
    work(0);
    for (auto& worker : workers) {
      while (worker.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
        interruption_point();
      }
      worker.get();
    }
  } catch (...) {
    failed = true;
    throw;
  }
}

// Reorders tasks so that those which run at one time are far apart. Neighbours would write to the
// same fresh huge page, and the system would clear it for each of them.
inline std::size_t spread_out(std::size_t index, std::size_t tasks, std::size_t threads) {
  const std::size_t lane = index % threads;
  return lane * (tasks / threads) + std::min(lane, tasks % threads) + index / threads;
}

}  // namespace burstkit::detail
