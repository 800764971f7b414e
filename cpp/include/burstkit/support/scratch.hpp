// Working memory that each thread keeps between calls.
#pragma once

#include <memory>

#if defined(__MINGW32__) && defined(__GLIBCXX__)
#include <cxxabi.h>
#endif

namespace burstkit::detail {

// This thread's one object of the type, so each user has a type of its own.
template <class Scratch>
Scratch& thread_scratch() {
#if defined(__MINGW32__) && defined(__GLIBCXX__)
  // MinGW frees a thread's variables before it runs their destructors, so these must have none.
  static thread_local Scratch* scratch = nullptr;
  if (!scratch) {
    scratch = new Scratch();
    abi::__cxa_thread_atexit([](void* own) { delete static_cast<Scratch*>(own); }, scratch,
                             nullptr);
  }
#else
  static thread_local const auto scratch = std::make_unique<Scratch>();
#endif
  return *scratch;
}

}  // namespace burstkit::detail
