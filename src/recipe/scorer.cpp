#include "recipe/scorer.hpp"

#include <utility>

namespace spca {

Matrix weights_on_terms(const Communicator& comm, const Partition& partition, const Recipe& recipe,
                        const std::vector<SparseVector>& loadings) {
  Matrix weights(std::ssize(recipe.terms), std::ssize(loadings));
  for (Index l = 0; l < weights.columns(); ++l) {
    for (Index i = 0; i < loadings[l].size(); ++i) {
      const Index j = loadings[l].indices[i] - partition.first();
      for (Index t = 0; t < weights.rows(); ++t)
        weights(t, l) += loadings[l].values[i] * recipe.terms[t].effects[j] / recipe.scales[j];
    }
  }
  if (weights.rows() > 0) comm.allreduce_sum(weights.values());
  return weights;
}

Scorer::Scorer(const Communicator& comm, const Recipe& recipe, const std::vector<SparseVector>& loadings,
               RowSteps steps, std::shared_ptr<const Design> design, Index streamed_variables,
               const std::function<Index(Index)>& streamed)
    : steps_(std::move(steps)), design_(std::move(design)), weights_(loadings.size()) {
  struct Weight {
    Index loading;
    Index variable;
    double value;
    double center;
  };
  const Partition partition = Partition::from_counts(comm, std::ssize(recipe.centers));
  std::vector<Weight> own;
  for (Index l = 0; l < std::ssize(loadings); ++l) {
    for (Index i = 0; i < loadings[l].size(); ++i) {
      const Index j = loadings[l].indices[i];
      own.push_back({l, streamed(j), loadings[l].values[i] / recipe.scales[j - partition.first()],
                     recipe.centers[j - partition.first()]});
    }
  }
  term_weights_ = weights_on_terms(comm, partition, recipe, loadings);
  const std::vector<Weight> all = comm.allgatherv(own);
  Indices used;
  for (const Weight& weight : all) used.push_back(weight.variable);
  make_set(used);
  steps_.keep_only(used, streamed_variables);
  centers_.resize(used.size());
  for (const Weight& weight : all) {
    const Index place = std::ranges::lower_bound(used, weight.variable) - used.begin();
    centers_[place] = weight.center;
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
    for (Index l = 0; l < scores.columns(); ++l) {
      double score = 0;
      for (Index w = 0; w < weights_[l].size(); ++w) score += weights_[l].values[w] * centred[weights_[l].indices[w]];
      scores(i, l) = score;
    }
  }
  for (Index l = 0; l < scores.columns() && !design_->empty(); ++l)
    add_scaled(scores.column(l), -1, design_->times(term_weights_.column(l), rows.first, rows.count()));
  return scores;
}

void Scorer::stream(const Passes& passes, const Sink& sink, const std::function<void(const SampleRows&)>& check,
                    const std::function<void(Index)>& end_round, Index first_block) const {
  struct Piece {
    Index first = 0;
    Matrix scores;

    void fields(Packer& visit) { visit(first, scores); }
    void fields(Unpacker& visit) { visit(first, scores); }
  };
  std::vector<Piece> pieces;
  passes.run(
      "scoring the samples",
      [&](SampleRows& rows) {
        if (check) check(rows);
        pieces.push_back({rows.first, scores_of(rows)});
      },
      [&](Index done) {
        passes.comm.gather_in_turn(std::exchange(pieces, {}), [&](const std::vector<Piece>& theirs) {
          for (const Piece& piece : theirs) sink(piece.first, piece.scores);
        });
        if (end_round) end_round(done);
      },
      first_block);
}

Vector Scorer::on_root(const Passes& passes, const std::function<void(const SampleRows&)>& check) const {
  Frame frame(passes.journal, "scores");
  Index first_block = 0;
  Vector scores;
  if (frame.restore(first_block, scores) && (first_block < 0 || first_block >= passes.stream->blocks()))
    throw BadPacking();
  if (!passes.comm.is_root()) scores = Vector();
  if (passes.comm.is_root()) scores.reserve(passes.stream->samples() * count());
  StepSpacer spacer;
  stream(
      passes,
      [&](Index /*first*/, const Matrix& piece) {
        std::ranges::copy(piece.transposed().values(), std::back_inserter(scores));
      },
      check,
      [&](Index done) {
        if (done < passes.stream->blocks() && spacer.is_due(passes.comm, frame))
          spacer.take([&] { frame.step(done, scores); });
      },
      first_block);
  return scores;
}

Matrix Scorer::all(const Passes& passes, const std::function<void(const SampleRows&)>& check) const {
  const Vector by_sample = on_root(passes, check);
  Matrix scores(passes.stream->samples(), count());
  for (Index e = 0; e < std::ssize(by_sample); ++e) scores(e / count(), e % count()) = by_sample[e];
  passes.comm.bcast_values(scores.values());
  return scores;
}

}  // namespace spca
