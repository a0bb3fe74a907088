#pragma once

#include <chrono>

namespace spca {

class Stopwatch {
 public:
  Stopwatch() = default;
  explicit Stopwatch(double already_spent) : already_spent_(already_spent) {}

  double seconds() const { return already_spent_ + std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
  double already_spent_ = 0;
};

}  // namespace spca
