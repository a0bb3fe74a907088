#include "methods/common/score_basis.hpp"

#include <cmath>

namespace spca {

double ScoreBasis::inner(Values u, Values v) const {
  const auto rows = static_cast<std::size_t>(a_.samples());
  return dot(u.first(rows), v.first(rows)) - dot(u.subspan(rows), v.subspan(rows));
}

ScoreBasis::Step ScoreBasis::examine(const SparseVector& z) const {
  Step step{a_.times(z)};
  Vector rest = step.scores;
  if (negative_ != nullptr) std::ranges::copy(negative_->times(z), std::back_inserter(rest));
  double size = 0;
  for (Index i = 0; i < z.size(); ++i)
    size += std::abs(z.values[i]) * a_.local().undeflated_norms()[z.indices[i] - a_.partition().first()];
  Vector mix(directions_.size() + 1);
  mix.back() = a_.comm().allreduce_sum(size);
  // The second round restores what cancellation cost the first.
  for (int round = 0; round < 2; ++round) {
    for (std::size_t j = 0; j < directions_.size(); ++j) {
      const double overlap = inner(rest, directions_[j]);
      add_scaled(rest, -overlap, directions_[j]);
      add_scaled(mix, -overlap, mixes_[j]);
    }
  }
  const double added = inner(rest, rest);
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
  directions_.push_back(step.direction);
  mixes_.push_back(step.mix);
}

ScoreBasis::Step ScoreBasis::add(const SparseVector& z) {
  Step step = examine(z);
  keep(step);
  return step;
}

}  // namespace spca
