#pragma once

#include "api/constraints.hpp"
#include "api/data.hpp"
#include "io/results/checkpoint.hpp"
#include "matrix/routes.hpp"
#include "methods/common/task.hpp"
#include "recipe/carriers.hpp"

namespace spca {

/// The covariates and the weights of these samples, from the file that `preprocessing` names or else from the data's
/// own. Collective.
std::shared_ptr<const Design> read_design(const Dataset& data, const Preprocessing& preprocessing, Names& warnings,
                                          const std::vector<CovariateTerm>& fitted = {});

/// The classes of the annotation `labels` in the same way, as the levels of one covariate; null if that is empty.
std::shared_ptr<const Design> read_labels(const Dataset& data, const Preprocessing& preprocessing,
                                          const std::string& labels, Names& warnings);

/// While it lives, it stops a run that has no checkpoint once the run is cancelled.
class Canceller final : private Interrupter {
 public:
  Canceller(const Communicator& comm, std::function<bool()> cancelled) : comm_(comm), cancelled_(std::move(cancelled)) {
    comm_.set_interrupter(this);
  }
  ~Canceller() override { comm_.set_interrupter(nullptr); }
  Canceller(const Canceller&) = delete;
  Canceller& operator=(const Canceller&) = delete;

 private:
  bool is_wanted() override { return cancelled_(); }
  void interrupt() override { throw Stopped("the run was cancelled"); }

  Communicator comm_;
  std::function<bool()> cancelled_;
};

/// All that surrounds a method: its settings, its progress and checkpoint, and the prepared matrix. The matrix has
/// only the variables that the recipe selects, and a job translates between their indices and the data's.
class Job {
 public:
  /// `command` tells a fit's checkpoint from a path's.
  Job(const std::string& command, const Dataset& data, const FitOptions& options, const RunSettings& settings,
      Index components);

  const PreparedData& prepared() const { return *prepared_; }
  Run run() { return {settings_.fit, monitor_, eigensolver_, constraints_ ? &*constraints_ : nullptr}; }
  /// From here on, the components are judged against these.
  void ask_for(Indices cardinalities) { settings_.fit.cardinality = std::move(cardinalities); }

  /// From the data's indices, however they are spread, to the matrix's. Refuses a variable that the recipe leaves out.
  SparseVector to_matrix(const SparseVector& z) const;
  /// Gives a result over the matrix's variables those of the data, with its names and its scores.
  Result finish(Result result);

 private:
  void start_checkpoint(const std::string& command, const Plan& plan, const Design& design, const Bytes& constraints);
  void add_scores(Result& result);
  void warn_of_artefacts(Result& result) const;
  std::shared_ptr<Carriers> carriers_for(const Result& result) const;
  void widen(Result& result) const;

  std::shared_ptr<const Dataset> data_;
  Settings settings_;
  Monitor monitor_;
  std::optional<Monitor::Part> solving_;  ///< It leaves room for the last pass.
  Eigensolver eigensolver_;
  std::optional<Canceller> canceller_;
  std::optional<Checkpoint> checkpoint_;
  std::optional<PreparedData> prepared_;
  std::optional<Constraints> constraints_;
  std::optional<Recipe> fill_;  ///< Over the data's variables.
};

}  // namespace spca
