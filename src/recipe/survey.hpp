#pragma once

#include <functional>

#include "parallel/journal.hpp"
#include "recipe/covariates.hpp"
#include "recipe/missing.hpp"
#include "recipe/steps.hpp"
#include "spca/run_settings.hpp"

namespace spca {

/// A share that equals its limit passes, however the two were rounded.
inline constexpr double kRoundingOfShares = 1e-12;

/// A variable before any step. All the statistics here count each sample by its weight.
struct RawVariable {
  double mean = 0;  ///< Of the values that are present.
  double missing_share = 0;
};

/// Of variables that have been filled and normalised; and mapped, if they are to rank by variance.
struct Spreads {
  Vector means;
  Vector variances;
};

/// What the steps that leave variables out may ask of the data, whether it is streamed or stored. All is collective.
class Survey {
 public:
  virtual ~Survey() = default;

  /// The ranks among which the variables are spread. For a stream, each rank knows of them all, and is alone.
  const Communicator& comm() const { return comm_; }
  /// This rank's variables that are left, by their places among all of its own.
  const Indices& kept() const { return kept_; }
  /// For all of this rank's variables.
  virtual const std::vector<RawVariable>& raw() = 0;
  /// For those that are left.
  virtual Spreads spreads() = 0;
  /// The same within each batch that has two samples or more.
  virtual std::vector<Spreads> spreads_by_batch() = 0;
  /// For those too: the samples in which each is present and not 0.
  virtual Vector nonzeros() = 0;
  /// The places among those that are left of any of the data's variables.
  Indices places_of(IndexSpan variables) const { return positions_in(kept_, partition_.local(variables)); }

  /// By their places among those that are left.
  void keep_only(IndexSpan places) { kept_ = select(kept_, places); }
  /// Refuses, with this advice, to leave none.
  void keep_if(const std::function<bool(const RawVariable&)>& passes, const char* remedy);
  /// Takes each step that selects by statistics.
  void take_steps(const Preprocessing& preprocessing);

 protected:
  Survey(Communicator comm, Partition partition, const Design& design)
      : design_(design),
        comm_(std::move(comm)),
        partition_(std::move(partition)),
        kept_(index_range(partition_.count())) {}

  /// What the samples of each batch count for together.
  Vector batch_sizes() const;

  const Design& design_;

 private:
  Communicator comm_;
  Partition partition_;
  Indices kept_;
};

class StoredSurvey final : public Survey {
 public:
  StoredSurvey(const Dataset& stored, const Preprocessing& preprocessing, const Design& design)
      : Survey(stored.comm, stored.partition, design),
        data(stored),
        weights(design.weights()),
        preprocessing_(preprocessing) {}

  const std::vector<RawVariable>& raw() override;
  Spreads spreads() override;
  std::vector<Spreads> spreads_by_batch() override;
  Vector nonzeros() override;
  /// The variables that are left, with their names. Missing values stay missing.
  Dataset columns() const;

  const Dataset& data;
  const Values weights;
  ProgressCallback progress = {};
  Journal* journal = nullptr;

 private:
  const Preprocessing& preprocessing_;
  std::optional<std::vector<RawVariable>> raw_;
};

/// Only these local columns, which ascend. The variables keep their names. Collective.
Dataset with_columns(const Dataset& data, IndexSpan columns);

/// Refuses values that cannot count an allele, if a step takes them to.
void require_allele_counts(const Preprocessing& preprocessing, double minimum, double maximum);

}  // namespace spca
