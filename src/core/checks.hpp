#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

#include "spca/core/errors.hpp"

namespace spca {

/// Throws InputError. Call it on all ranks alike, or inside Communicator::agree.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args) {
  throw InputError(fmt::format(message, std::forward<Args>(args)...));
}

/// Throws RunError unless `lower` ≤ `upper`. One is a bound and the other a value that was attained, so a failure
/// means that the bound is false. Call it on all ranks alike.
inline void require_consistent(double lower, double upper, const char* what) {
  if (lower <= upper) return;
  throw RunError(
      fmt::format("internal error: {} ({:.17g} is not at most {:.17g}), so no result is given; please "
                  "report this with the data and the options",
                  what, lower, upper));
}

template <class To, class From>
To narrow(From value) {
  if (!std::in_range<To>(value)) throw std::overflow_error(fmt::format("{} is too large for a library call", value));
  return static_cast<To>(value);
}

}  // namespace spca
