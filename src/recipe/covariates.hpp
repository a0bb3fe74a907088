#pragma once

#include "spca/methods/result.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// The covariates of each sample, as the values of terms, and its weight. It is the same on every rank.
class Design {
 public:
  /// One covariate: each sample's number, or the place of its level among the covariate's terms.
  struct Column {
    Index first_term = 0;
    bool is_numeric = true;
    Vector values;

    void fields(auto& visit) { visit(first_term, is_numeric, values); }
  };

  Index size() const { return std::ssize(terms_); }
  bool empty() const { return terms_.empty(); }
  /// Without their effects.
  const std::vector<CovariateTerm>& terms() const { return terms_; }
  const std::vector<Column>& columns() const { return columns_; }
  /// Empty if all samples count once.
  const Vector& weights() const { return weights_; }
  double weight_of(Index sample) const { return weights_.empty() ? 1 : weights_[sample]; }
  Vector root_weights() const;
  /// What this many samples count for together.
  double total_weight(Index samples) const { return weights_.empty() ? static_cast<double>(samples) : sum(weights_); }

  /// The batch of each sample, counted from 0; empty if there are none.
  Indices batches = {};
  /// For each of all the data's variables, the root of its area; empty if they count alike.
  Vector area_roots = {};

  /// Calls visit(term, value) for a sample's terms that need not be 0, in order.
  template <class Visit>
  void for_each_term(Index sample, Visit&& visit) const {
    for (const Column& column : columns_) {
      const double value = column.values[sample];
      visit(column.first_term + (column.is_numeric ? 0 : static_cast<Index>(value)), column.is_numeric ? value : 1);
    }
  }

  /// Rank 0 reads each covariate, and the weights, through `read`. With `fitted`, the terms are those, and a level that
  /// they lack is refused. Collective.
  static Design read(const Dataset& data, const Preprocessing& preprocessing,
                     const std::function<Annotation(const std::string& name)>& read, Names& warnings,
                     const std::vector<CovariateTerm>& fitted = {});

  /// For some of the samples, with the means of those.
  Design with_samples(IndexSpan samples) const;
  /// The same samples, about the means of `other`.
  Design centred_like(const Design& other) const;

  /// W, for which the centred terms times W are an orthonormal basis under the weights. A term that those before it
  /// explain gets no part.
  Matrix orthonormalizer() const;
  /// The centred terms times these weights, for `count` samples from `first` on.
  Vector times(Values weights, Index first, Index count) const;

 private:
  void add_covariate(const Dataset& data, const std::string& name, const Annotation& annotation,
                     const std::vector<CovariateTerm>& fitted, Names& warnings);
  void set_weights(const Dataset& data, const std::string& name, const Annotation& annotation, Names& warnings);
  void take_means();

  std::vector<CovariateTerm> terms_;
  std::vector<Column> columns_;
  Vector weights_;
};

/// A variable counts as explained by the covariates if at most this share of its variance is left.
inline constexpr double kExplainedShare = 1e-11;

}  // namespace spca
