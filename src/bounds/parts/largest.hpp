#pragma once

#include "core/matrix.hpp"

namespace spca {

/// Keeps the `count` largest of the positive values that it is offered.
class Largest {
 public:
  explicit Largest(Index count) : count_(count) {}

  void offer(double value) {
    if (value <= floor_) return;
    values_.push_back(value);
    if (std::ssize(values_) > 2 * count_) prune();
  }

  /// Descending, and filled up with zeros.
  Vector take() {
    prune();
    std::ranges::sort(values_, std::greater<>());
    values_.resize(count_);
    return std::move(values_);
  }

 private:
  void prune() {
    if (std::ssize(values_) <= count_) return;
    std::ranges::nth_element(values_, values_.begin() + count_, std::greater<>());
    floor_ = values_[count_];
    values_.resize(count_);
  }

  Index count_;
  double floor_ = 0;
  Vector values_;
};

}  // namespace spca
