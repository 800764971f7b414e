// What every binding needs: array types, and long calls that free the GIL yet answer Ctrl-C.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>

#include "burstkit/support/error.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::bindings {

namespace py = pybind11;

// Contiguous, and converted only where no value can change.
template <class Value>
using Array = py::array_t<Value, py::array::c_style>;

// Releases the GIL for its lifetime and lets Python's signal handlers run at interruption points.
class LongCall {
 public:
  LongCall() : scope_([this] { check_signals(); }) {}

 private:
  using Clock = std::chrono::steady_clock;

  // Taking the GIL may wait for another thread, so it is done rarely.
  void check_signals() {
    if (++polls_ % 8 != 0 || Clock::now() - checked_ < std::chrono::milliseconds(50)) return;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    checked_ = Clock::now();
  }

  unsigned polls_ = 0;
  Clock::time_point checked_ = Clock::now();
  py::gil_scoped_release released_;
  detail::InterruptScope scope_;
};

}  // namespace burstkit::bindings
