#include "methods/common/score_basis.hpp"

#include <cmath>

namespace spca {

ScoreBasis::ScoreBasis(const DataMatrix& a, const DataMatrix* negative)
    : a_(a), negative_(negative), directions_([rows = a.samples()](Values u, Values v) {
        return dot(u.first(rows), v.first(rows)) - dot(u.subspan(rows), v.subspan(rows));
      }) {}

ScoreBasis::Step ScoreBasis::examine(const SparseVector& z) const {
  Step step{a_.times(z)};
  Vector rest = step.scores;
  if (negative_ != nullptr) std::ranges::copy(negative_->times(z), std::back_inserter(rest));
  double size = 0;
  for (Index i = 0; i < z.size(); ++i)
    size += std::abs(z.values[i]) * a_.local().undeflated_norms()[z.indices[i] - a_.partition().first()];
  Vector mix(directions_.size() + 1);
  mix.back() = a_.comm().allreduce_sum(size);
  const Vector overlaps = directions_.remove_from(rest);
  for (Index j = 0; j < directions_.size(); ++j) add_scaled(mix, -overlaps[j], mixes_[j]);
  const double added = directions_.square_of(rest);
  double mixed_size = 0;
  for (const double part : mix) mixed_size += std::abs(part);
  if (added <= square(mixed_size / kNoiseGrowth)) return step;
  const double length = std::sqrt(added);
  scale(rest, 1 / length);
  scale(mix, 1 / length);
  return {std::move(step.scores), added, mixed_size / length, std::move(rest), std::move(mix)};
}

void ScoreBasis::keep(const Step& step) {
  if (step.added == 0) return;
  directions_.append(step.direction);
  mixes_.push_back(step.mix);
}

ScoreBasis::Step ScoreBasis::add(const SparseVector& z) {
  Step step = examine(z);
  keep(step);
  return step;
}

}  // namespace spca
