// The public functions that solve. Each turns the data into a matrix by the recipe, and hands that to run/ or
// analysis/.
#include "analysis/rip.hpp"
#include "analysis/subset.hpp"
#include "api/data.hpp"
#include "api/matching.hpp"
#include "core/checks.hpp"
#include "io/results/atomic_file.hpp"
#include "io/results/checkpoint.hpp"
#include "methods/common/refit.hpp"
#include "options/check.hpp"
#include "run/describe.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"

namespace spca {
namespace {

/// All that surrounds a method: its settings, its progress and checkpoint, and the prepared matrix.
class Job {
 public:
  /// `command` tells a fit's checkpoint from a path's.
  Job(const std::string& command, const Data& data, const FitOptions& options, const RunSettings& settings)
      : data_(dataset_of(data)),
        monitor_(data_.comm, settings.progress),
        eigensolver_(data_.comm, options.eigensolver) {
    settings_.fit = options;
    settings_.run = settings;
    check_ranges(settings_);
    if (!settings.checkpoint.path.empty()) start_checkpoint(command);
    prepared_.emplace(prepare(data_, settings.preprocessing, eigensolver_));
    prepared_->matrix.set_execution(settings.execution);
  }

  const PreparedData& prepared() const { return *prepared_; }
  Run run() { return {settings_.fit, monitor_, eigensolver_}; }
  /// From here on, the components are judged against these.
  void ask_for(Indices cardinalities) { settings_.fit.cardinality = std::move(cardinalities); }

  Result finish(Result result) {
    const CheckpointOptions& checkpoint = settings_.run.checkpoint;
    result.solve_seconds = monitor_.seconds();
    if (checkpoint_ && checkpoint.keep) checkpoint_->finish();
    if (checkpoint_ && !checkpoint.keep) {
      checkpoint_.reset();
      remove_checkpoint(data_.comm, checkpoint);
    }
    result.warnings.insert(result.warnings.begin(), data_.warnings.begin(), data_.warnings.end());
    result.variable_names = data_.variable_names;
    if (!result.components[0].scores.empty()) result.sample_names = data_.sample_names;
    result.source = data_.source;
    return result;
  }

 private:
  void start_checkpoint(const std::string& command) {
    const RunSettings& run = settings_.run;
    if (command != "fit" && command != "path") refuse("{} keeps no checkpoint; leave `checkpoint` out", command);
    check_output(data_.comm, run.checkpoint.path, files_of(data_.source));
    checkpoint_.emplace(data_, run.checkpoint, identify_run(command, data_, settings_), monitor_);
    if (checkpoint_->has_resumed() && run.notify && data_.comm.is_root())
      run.notify("resuming from " + run.checkpoint.path);
  }

  const Dataset& data_;
  Settings settings_;
  Monitor monitor_;
  Eigensolver eigensolver_;
  std::optional<Checkpoint> checkpoint_;
  std::optional<PreparedData> prepared_;
};

FitOptions only_for_proofs(const FitOptions& options) {
  return {.seed = options.seed,
          .eigensolver = options.eigensolver,
          .certify = true,
          .bound = options.bound,
          .time_limit = options.time_limit};
}

}  // namespace

Result fit(const Data& data, const FitOptions& options, const RunSettings& settings) {
  Job job("fit", data, options, settings);
  return job.finish(run_fit(job.prepared(), job.run()));
}

Result path(const Data& data, const FitOptions& options, const RunSettings& settings) {
  Job job("path", data, options, settings);
  return job.finish(run_path(job.prepared(), job.run()));
}

Result certify(const Data& data, const Result& given, const FitOptions& options, const RunSettings& settings) {
  const MatchedResult matched = match_result(given, dataset_of(data));
  Job job("certify", data, only_for_proofs(options), settings);
  Indices cardinalities;
  for (const Component& component : given.components) cardinalities.push_back(component.requested_cardinality);
  job.ask_for(std::move(cardinalities));
  return job.finish(run_certify(job.prepared(), job.run(), matched.loadings));
}

Result certify(const Data& data, const std::vector<std::string>& support, const FitOptions& options,
               const RunSettings& settings) {
  Indices variables;
  for (const std::string& name : support) variables.push_back(dataset_of(data).find_variable(name));
  make_set(variables);
  if (variables.empty()) refuse("`support` names no variable");
  if (variables.size() < support.size()) refuse("`support` names a variable twice");
  Job job("certify", data, only_for_proofs(options), settings);
  job.ask_for({std::ssize(variables)});
  return job.finish(run_certify(job.prepared(), job.run(), {refit_support(job.prepared().matrix, variables).loading}));
}

SubsetResult subset(const Data& data, const std::string& response, Index k, const FitOptions& options,
                    const RunSettings& settings) {
  Job job("subset", data, only_for_proofs(options), settings);
  SubsetResult result = best_subset(job.prepared(), job.run(), dataset_of(data).find_variable(response), k);
  result.warnings = data.warnings();
  std::ranges::copy(job.prepared().warnings, std::back_inserter(result.warnings));
  if (std::ssize(result.support) < k) {
    result.warnings.push_back(
        fmt::format("{} variables are chosen, not {}: the others add nothing to them", result.support.size(), k));
  }
  return result;
}

IsometryResult rip(const Data& data, Index sparsity, const FitOptions& options, const RunSettings& settings) {
  RunSettings as_given = settings;
  as_given.preprocessing = {.center = false, .missing = settings.preprocessing.missing};
  Job job("rip", data, only_for_proofs(options), as_given);
  return restricted_isometry(job.prepared(), job.run(), sparsity);
}

std::string describe_gap(const Component& component) {
  if (!component.upper_bound) return "";
  return describe_gap(component.explained_variance, *component.upper_bound, component.proven_optimal);
}

}  // namespace spca
