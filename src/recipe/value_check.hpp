#pragma once

#include <array>
#include <limits>

#include "recipe/row_steps.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// Looks through a stream's values for those that the steps cannot take.
class ValueCheck {
 public:
  enum Kind { kMissing, kInfinite, kWithoutTotal, kWithoutLog, kNoCount, kExtreme, kNoAlleleCount, kKinds };

  /// `counts` has a place for each kind, and is summed over the ranks by the caller.
  ValueCheck(const RowSteps& steps, std::span<double> counts) : steps_(steps), counts_(counts) {}

  /// Values that are missing in other variables than these are not counted.
  void excuse_missing_but(IndexSpan variables, Index count);
  void expect_allele_counts(bool expects) { expects_allele_counts_ = expects; }

  /// Before the rows are filled. Returns false if they may have a missing value.
  bool check(const SampleRows& rows);
  /// The same, for a thread's copy, which has counts of its own.
  bool check(const SampleRows& rows, std::span<double> counts) {
    counts_ = counts;
    return check(rows);
  }
  /// Learns where such a copy first met each kind.
  void take_places(const ValueCheck& copy) {
    for (std::size_t kind = 0; kind < first_.size(); ++kind)
      first_[kind] = std::ranges::min(first_[kind], copy.first_[kind], {}, &Place::sample);
  }
  Index count(Kind kind) const { return static_cast<Index>(counts_[kind]); }
  /// Once the counts are summed: refuses what must be refused, and returns warnings. Collective.
  Names conclude(const Dataset& data, Missing policy) const;

 private:
  struct Place {
    Index sample = std::numeric_limits<Index>::max();
    Index variable = 0;
  };

  void check_slowly(const SampleRows& rows);
  void note(Kind kind, Index sample, Index variable);

  const RowSteps& steps_;
  std::span<double> counts_;
  std::array<Place, kKinds> first_;
  std::vector<bool> is_excused_;
  bool expects_allele_counts_ = false;
};

}  // namespace spca
