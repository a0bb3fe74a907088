#pragma once

#include "recipe/covariates.hpp"

namespace spca {

/// Finds the components whose variance lies in a few samples. Each rank shows it any share of the scores.
class Carriers {
 public:
  /// `remedy` ends the warning.
  Carriers(Index components, std::shared_ptr<const Design> design, SampleNames names, std::string remedy)
      : design_(std::move(design)),
        names_(std::move(names)),
        remedy_(std::move(remedy)),
        totals_(components + 1),
        largest_(components) {}

  /// The scores of the samples from `first` on, one sample after another.
  void add(Index first, Values by_sample);
  /// A warning, or nothing, once each sample has been added on one rank. It then forgets them. Collective.
  Names conclude(const Communicator& comm);

 private:
  struct Sample {
    double square;
    Index index;

    bool operator<(const Sample& other) const;
  };

  /// The samples that carry the component, and their share of its variance.
  std::pair<Indices, double> carriers_among(std::vector<Sample> largest, double total) const;

  std::shared_ptr<const Design> design_;
  SampleNames names_;
  std::string remedy_;
  Vector totals_;  ///< The sum of each component's squares, and then that of the weights.
  std::vector<std::vector<Sample>> largest_;
};

}  // namespace spca
