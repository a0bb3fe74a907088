#include "recipe/scorer.hpp"

#include <cassert>
#include <utility>

namespace spca {

Scorer::Scorer(const Communicator& comm, const Recipe& recipe, const std::vector<SparseVector>& loadings,
               RowSteps steps, std::shared_ptr<const Design> design, Index variables, IndexSpan selected)
    : steps_(std::move(steps)),
      design_(std::move(design)),
      term_weights_(std::ssize(recipe.terms), std::ssize(loadings)),
      weights_(loadings.size()) {
  struct Weight {
    Index loading;
    Index variable;
    double value;
    double center;
    Limits limits;
  };
  const Partition partition = Partition::from_counts(comm, std::ssize(recipe.centers));
  std::vector<Weight> own;
  for (Index l = 0; l < std::ssize(loadings); ++l) {
    for (Index i = 0; i < loadings[l].size(); ++i) {
      const Index variable = loadings[l].indices[i];
      const Index j = variable - partition.first();
      own.push_back({l, selected.empty() ? variable : selected[variable], loadings[l].values[i] / recipe.scales[j],
                     recipe.centers[j], limits_of(recipe, j)});
      for (Index t = 0; t < term_weights_.rows(); ++t)
        term_weights_(t, l) += own.back().value * recipe.terms[t].effects[j];
    }
  }
  if (term_weights_.rows() > 0) comm.allreduce_sum(term_weights_.values());
  const std::vector<Weight> all = comm.allgatherv(own);
  for (const Weight& weight : all) used_.push_back(weight.variable);
  make_set(used_);
  steps_.keep_only(used_, variables);
  steps_.limits.clear();
  centers_.resize(used_.size());
  limits_.resize(recipe.preprocessing.clip ? used_.size() : 0);
  for (const Weight& weight : all) {
    const Index place = position_in(used_, weight.variable);
    centers_[place] = weight.center;
    if (!limits_.empty()) limits_[place] = weight.limits;
    weights_[weight.loading].push_back(place, weight.value);
  }
}

Matrix Scorer::scores_of(SampleRows& rows) const {
  steps_.apply(rows);
  Matrix scores(rows.count(), std::ssize(weights_));
  // Centring comes first, so that a large mean costs no digits.
  Vector centred(centers_.size());
  for (Index i = 0; i < rows.count(); ++i) {
    std::ranges::transform(centers_, centred.begin(), std::negate<>());
    for (Index e = rows.starts[i]; e < rows.starts[i + 1]; ++e) centred[rows.variables[e]] += rows.values[e];
    for (Index place = 0; place < std::ssize(limits_); ++place) centred[place] = clip_centred(centred[place], place);
    for (Index l = 0; l < scores.columns(); ++l) {
      double score = 0;
      for (Index w = 0; w < weights_[l].size(); ++w) score += weights_[l].values[w] * centred[weights_[l].indices[w]];
      scores(i, l) = score;
    }
  }
  return less_covariates(std::move(scores), rows.first);
}

Matrix Scorer::less_covariates(Matrix scores, Index first) const {
  for (Index l = 0; l < scores.columns() && !design_->empty(); ++l)
    add_scaled(scores.column(l), -1, design_->times(term_weights_.column(l), first, scores.rows()));
  return scores;
}

double Scorer::clip_centred(double value, Index place) const {
  return std::clamp(value, limits_[place].low - centers_[place], limits_[place].high - centers_[place]);
}

Matrix Scorer::own_clipped_sums(const Dataset& filled) const {
  Matrix sums(filled.samples(), count());
  Vector column(filled.samples());
  for (const Index variable : filled.partition.owned(used_)) {
    const Index place = position_in(used_, variable);
    filled.storage->decode(variable - filled.partition.first(), centers_[place], column.data());
    for (double& value : column) value = clip_centred(value, place);
    for (Index l = 0; l < count(); ++l) {
      if (const double weight = weights_[l].at(place); weight != 0) add_scaled(sums.column(l), weight, column);
    }
  }
  return sums;
}

Matrix Scorer::own_sums(const Dataset& filled) const {
  const Partition& partition = filled.partition;
  Vector centers(partition.count());
  std::vector<Entry> entries;
  for (Index l = 0; l < count(); ++l) {
    for (Index w = 0; w < weights_[l].size(); ++w) {
      const Index place = weights_[l].indices[w];
      if (!partition.owns(used_[place])) continue;
      entries.push_back({used_[place] - partition.first(), l, weights_[l].values[w]});
      centers[entries.back().column] = centers_[place];
    }
  }
  const Panel sums(filled.samples(), count());
  Vector offsets(count());
  filled.storage->add(centers.data(), entries, sums, offsets.data());
  Matrix scores(filled.samples(), count());
  for (Index l = 0; l < count(); ++l) {
    for (Index i = 0; i < scores.rows(); ++i) scores(i, l) = sums.data(l)[i] + offsets[l];
  }
  return scores;
}

Matrix Scorer::of_columns(const Dataset& filled) const {
  assert(steps_.total == 0 && steps_.maps.empty());
  Matrix scores = limits_.empty() ? own_sums(filled) : own_clipped_sums(filled);
  filled.comm.allreduce_sum(scores.values());
  return less_covariates(std::move(scores), 0);
}

void Scorer::stream(const Passes& passes, const std::function<void(const std::vector<Block>&, Index)>& take,
                    const Check& check, Index first_block) const {
  std::vector<Block> blocks(passes.threads);
  passes.run(
      "scoring the samples",
      [&](int thread, SampleRows& rows) {
        if (check) check(rows);
        Block& block = blocks[thread];
        if (block.scores.empty()) block.first = rows.first;
        std::ranges::copy(scores_of(rows).transposed().values(), std::back_inserter(block.scores));
      },
      [&](Index done) {
        take(blocks, done);
        for (Block& block : blocks) block.scores.clear();
      },
      first_block);
}

Vector Scorer::on_root(const Passes& passes, const Check& check) const {
  Frame frame(passes.journal, "scores");
  Index first_block = 0;
  Vector scores;
  if (frame.restore(first_block, scores) && (first_block < 0 || first_block >= passes.stream->blocks()))
    throw BadPacking();
  if (!passes.comm.is_root()) scores = Vector();
  if (passes.comm.is_root()) scores.reserve(passes.stream->samples() * count());
  StepSpacer spacer;
  const auto place = [&](const std::vector<Block>& blocks) {
    for (const Block& block : blocks) {
      scores.resize(std::max<std::size_t>(scores.size(), block.first * count() + block.scores.size()));
      std::ranges::copy(block.scores, scores.begin() + block.first * count());
    }
  };
  const auto take = [&](const std::vector<Block>& blocks, Index done) {
    passes.comm.gather_in_turn(blocks, place);
    if (done < passes.stream->blocks() && spacer.is_due(passes.comm, frame))
      spacer.take([&] { frame.step(done, scores); });
  };
  stream(passes, take, check, first_block);
  return scores;
}

Matrix Scorer::all(const Passes& passes, const Check& check) const {
  const Vector by_sample = on_root(passes, check);
  Matrix scores(passes.stream->samples(), count());
  for (Index e = 0; e < std::ssize(by_sample); ++e) scores(e / count(), e % count()) = by_sample[e];
  passes.comm.bcast_values(scores.values());
  return scores;
}

}  // namespace spca
