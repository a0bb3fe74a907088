#pragma once

#include "core/matrix.hpp"
#include "core/random.hpp"

namespace spca {

/// Random places for the values of one column after another. They depend only on the column's index among all ranks'.
class Shuffle {
 public:
  Shuffle(Index rows, Index first_variable, KeyedRandom random)
      : places_(index_range(rows)), first_variable_(first_variable), random_(random) {}

  /// `count` different rows in random order, by as many steps of Fisher and Yates's shuffle.
  Indices places(Index column, Index count) {
    const KeyedRandom random = random_.stream(first_variable_ + column);
    Indices taken(count);
    for (Index i = 0; i < count; ++i) {
      taken[i] = i + static_cast<Index>(random.uniform(i) * static_cast<double>(std::ssize(places_) - i));
      std::swap(places_[i], places_[taken[i]]);
    }
    Indices chosen(places_.begin(), places_.begin() + count);
    for (Index i = 0; i < count; ++i) {
      places_[i] = i;
      places_[taken[i]] = taken[i];
    }
    return chosen;
  }

 private:
  Indices places_;
  Index first_variable_;
  KeyedRandom random_;
};

}  // namespace spca
