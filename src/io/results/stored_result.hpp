#pragma once

#include <functional>

#include <array>
#include "io/hdf5/node.hpp"
#include "io/results/result_file.hpp"

namespace spca {

/// Visits the reading options that are one character, or a choice between two.
template <class Options, class Visit>
void for_each_reading_choice(Options& options, Visit&& visit) {
  visit("input_samples_in", options.samples_in);
  visit("input_separator", options.separator);
  visit("input_decimal_mark", options.decimal_mark);
  visit("input_header", options.header);
  visit("input_row_names", options.row_names);
}

template <class Steps, class Visit>
void for_each_recipe_flag(Steps& steps, Visit&& visit) {
  visit("log2", steps.log2);
  visit("anomalies", steps.anomalies);
  visit("area_weights", steps.area_weights);
}

/// In the order of the enumerators.
inline constexpr std::array kMissingNames{"error", "mean", "half-min", "low-rank", "project"};

/// What kind of spca's files it is, such as kResultFormat; empty for any other HDF5 file.
std::string format_of_file(const std::string& path);

/// Visits the keeps and the drops, with their places in a result file.
template <class AnySelection, class Visit>
void for_each_list(AnySelection& selection, Visit&& visit) {
  visit("selection/keep_variables", selection.keep_variables);
  visit("selection/drop_variables", selection.drop_variables);
  visit("selection/keep_samples", selection.keep_samples);
  visit("selection/drop_samples", selection.drop_samples);
}

/// A result, path or scores file, for one process to read. A scores file has no variables. Lists over the variables
/// stay in the file until they are asked for.
class StoredResult {
 public:
  /// Refuses a file of another kind, or of a later version.
  StoredResult(const std::string& path, const std::string& format);
  /// A result, or a scores file.
  static StoredResult with_scores(const std::string& path);

  const h5::Node& root() const { return root_; }
  Index rows() const { return rows_; }
  Index variables() const { return variables_; }
  /// 0 if it has no scores.
  Index samples() const;

  Source source() const;
  Preprocessing preprocessing() const;

  /// An attribute of the root that some files have.
  std::optional<double> figure(const char* attribute) const;
  Vector finite_values(const std::string& name, const h5::Slab& slab = {}) const;
  /// A list with a value for each row; empty if the file has no such list.
  Vector figures(const std::string& name) const;
  /// The same for a list that every file has.
  Vector required_figures(const std::string& name) const;
  /// Part of a list with a value for each variable.
  Vector by_variable(const std::string& name, Index first, Index count) const;
  /// The non-zeros among `count` variables from `first` on.
  SparseVector loading(Index row, Index first, Index count) const;
  /// The same of a row's stability; empty if the file has none.
  SparseVector stability(Index row, Index first, Index count) const;
  /// The same of the variables' covariances with a row's scores.
  SparseVector covariances(Index row, Index first, Index count) const;
  /// The non-zeros, largest magnitude first.
  SparseVector ranked_loading(Index row) const;
  Vector scores(Index row) const;
  std::vector<CurvePoint> cross_validation(Index row) const;
  /// Those of each component.
  std::vector<std::vector<ChosenGroup>> chosen_groups() const;
  std::optional<ChosenPanel> panel() const;
  /// Those that the recipe selected.
  Indices variables_in_use() const;

  /// Whether it is a result of genotypes.
  bool has_variants() const { return root_.has("counted_allele"); }
  /// Those of `count` variables from `first` on.
  Variants variants(Index first, Index count) const;
  Variants variants(IndexSpan variables) const;

  /// Variables and samples without names go by their index.
  Names variable_names(IndexSpan variables) const;
  Names sample_names() const;
  /// Empty unless the samples are the people of a plink file.
  Names sample_families() const;
  /// Each component's share of the variance in its fit; empty for a scores file that does not say.
  Vector shares() const {
    return variables_ > 0 ? required_figures("explained_variance_ratio") : figures("fitted_variance_ratio");
  }

 private:
  /// Refuses a dataset of another shape.
  h5::Node with_shape(const std::string& name, const Indices& shape) const;
  Indices variable_list(const char* name) const;
  SparseVector sparse_row(const char* matrix, Index row, Index first, Index count) const;
  Names names_at(const char* list, Index length, IndexSpan places) const;

  h5::Node root_;
  Index rows_;
  Index variables_;
};

}  // namespace spca
