#pragma once

#include <map>

#include "matrix/prepare.hpp"
#include "methods/common/task.hpp"

namespace spca {

inline constexpr Index kDefaultFolds = 5;

/// The samples in folds, if the options choose the cardinality. A sample of weight 0 is in none.
class Folds {
 public:
  /// Refuses data with too few samples.
  Folds(const PreparedData& data, const FitOptions& options);

  const PreparedData& data() const { return data_; }
  Index count() const { return count_; }
  /// For each sample; −1 for none.
  const Indices& of_samples() const { return fold_of_; }
  /// The data under a recipe that was fitted without this fold. Collective.
  PreparedData without(Index fold);

 private:
  const PreparedData& data_;
  Index count_;
  Indices fold_of_;
  std::map<Index, PreparedData> factors_;  ///< They are small, and each took passes over the file.
};

/// The least cardinality on the curve that is within one standard error of the best.
Index chosen_cardinality(const std::vector<CurvePoint>& curve);

/// The component after `earlier` in `deflated`, at the least cardinality whose variance on held-out samples is within
/// one standard error of the best. The answer carries the curve.
Solution solve_at_chosen_cardinality(Folds& folds, const DataMatrix& deflated, const Task& task,
                                     const std::vector<Solution>& earlier);

}  // namespace spca
