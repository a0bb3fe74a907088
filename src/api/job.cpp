#include "api/job.hpp"

#include <filesystem>

#include "analysis/linkage.hpp"
#include "core/checks.hpp"
#include "core/profile.hpp"
#include "io/loading/reached_files.hpp"
#include "io/results/atomic_file.hpp"
#include "matrix/resampling.hpp"
#include "options/plan.hpp"
#include "parallel/top_k.hpp"
#include "storage/derived_streams.hpp"

namespace spca {
namespace {

/// This rank's part, once `place_of` has been applied to each index. It must keep their order.
SparseVector moved(const Communicator& comm, const SparseVector& z, const Partition& to,
                   const std::function<Index(Index)>& place_of) {
  SparseVector whole = replicate(comm, z);
  for (Index& index : whole.indices) index = place_of(index);
  return to.part_of(whole);
}

/// It changes whenever the values that are read from the files may have; empty for data in memory.
std::string stamp_of(const Dataset& data) {
  if (!data.stream || data.source.path.empty()) return "";
  return data.comm.from_root([&] {
    const ReadOptions& options = data.source.options;
    std::string facts = pack(options.dataset, options.selection.keep_samples, options.selection.drop_samples) +
                        pack(options.selection.keep_variables) + pack(options.selection.drop_variables) +
                        fmt::format("{} {}", options.decimal_mark.value_or('?'),
                                    static_cast<int>(options.samples_in.value_or(SamplesIn::rows)));
    std::error_code ignored;
    for (const std::string& input : files_of(data.source)) {
      for (const std::string& file : files_reached_by(input)) {
        facts += fmt::format("{} {} {};", file, std::filesystem::file_size(file, ignored),
                             std::filesystem::last_write_time(file, ignored).time_since_epoch().count());
      }
    }
    return fmt::format("{:x}", std::hash<std::string>()(facts));
  });
}

}  // namespace

Job::Job(const std::string& command, const Dataset& data, const FitOptions& options, const RunSettings& settings,
         Index components)
    : monitor_(data.comm, settings.progress), eigensolver_(data.comm, options.eigensolver) {
  settings_.fit = options;
  settings_.run = settings;
  settings_.run.preprocessing.about_medians |= options.robust;
  Preprocessing& preprocessing = settings_.run.preprocessing;
  Execution& execution = settings_.run.execution;

  check_request(command, settings_);
  std::error_code ignored;
  if (!preprocessing.annotations.empty())
    preprocessing.annotations = std::filesystem::absolute(preprocessing.annotations, ignored);
  const std::string& checkpoint = settings.checkpoint.path;
  if (!checkpoint.empty()) {
    if (command != "fit" && command != "path") refuse("{} keeps no checkpoint; leave `checkpoint` out", command);
    Names inputs = files_of(data.source);
    inputs.push_back(preprocessing.annotations);
    std::ranges::copy(files_of_constraints(options), std::back_inserter(inputs));
    check_output(data.comm, checkpoint, inputs);
    execution.route = saved_route(data.comm, checkpoint).value_or(execution.route);
  }
  if (settings.cancelled) {
    if (checkpoint.empty()) canceller_.emplace(data.comm, settings.cancelled);
    settings_.run.checkpoint.stop_requested = [cancelled = settings.cancelled,
                                               stops = settings.checkpoint.stop_requested] {
      return cancelled() || (stops && stops());
    };
  }
  const Plan plan = make_plan(command, settings_, data);
  data_ = plan.streams ? std::shared_ptr<const Dataset>(std::shared_ptr<const Dataset>(), &data) : in_storage(data);

  Names warnings;
  const std::shared_ptr<const Design> design = read_design(*data_, preprocessing, warnings);
  const NamedConstraints named = read_constraints(*data_, options, warnings);
  if (!checkpoint.empty()) start_checkpoint(command, plan, *design, named);
  prepared_.emplace(
      prepare({*data_, preprocessing, plan, execution, design, components, monitor_.for_passes(), &monitor_.journal()},
              eigensolver_));
  prepared_->warnings.insert(prepared_->warnings.begin(), warnings.begin(), warnings.end());
  if (!named.empty()) constraints_ = constraints_among(named, *data_, prepared_->selected);
  if (!named.groups.empty() && settings.notify && data.comm.is_root()) {
    const Index count = std::ssize(constraints_->groups);
    settings.notify(fmt::format("{} group(s) hold {} of the {} variables in use", count,
                                constraints_->variables_of(index_range(count)).size(), prepared_->matrix.variables()));
  }
  solving_.emplace(monitor_, prepared_->route == Route::tall && command != "path" ? 0.8 : 1);
  if (prepared_->selected.empty()) return;
  // A checkpoint is read before the matrix's partition is known.
  monitor_.journal().repartition(data_->comm, prepared_->matrix.partition());
}

void Job::start_checkpoint(const std::string& command, const Plan& plan, const Design& design,
                           const NamedConstraints& named) {
  const RunSettings& run = settings_.run;
  const Dataset& data = *data_;
  const std::optional<Route> route = plan.streams ? std::optional(plan.route) : std::nullopt;
  checkpoint_.emplace(data, run.checkpoint,
                      identify_run(command, data, settings_, design, named.empty() ? Bytes() : pack(named), route),
                      monitor_);
  if (checkpoint_->has_resumed() && run.notify && data.comm.is_root())
    run.notify("resuming from " + run.checkpoint.path);
  if (route)
    require_same_values({data.comm, stream_of(data), monitor_.for_passes(), &monitor_.journal(), run.execution.threads},
                        stamp_of(data), run.checkpoint.path);
}

SparseVector Job::to_matrix(const SparseVector& z) const {
  return moved(data_->comm, z, prepared_->matrix.partition(), [&](Index variable) -> Index {
    if (prepared_->selected.empty()) return variable;
    if (const Indices place = positions_in(prepared_->selected, {&variable, 1}); !place.empty()) return place[0];
    refuse("variable {} is not among those that the recipe selects from this data",
           data_->names_of(Indices{variable})[0]);
  });
}

void Job::add_scores(Result& result) {
  if (result.is_path || prepared_->route != Route::tall) return;
  std::vector<SparseVector> loadings = column_of(result.components, &Component::loading);
  const auto pending = std::make_shared<PendingScores>(PendingScores{
      stream_scorer(*prepared_, loadings),
      {data_->comm, prepared_->source.raw.stream, monitor_.for_last_pass(), nullptr, settings_.run.execution.threads}});
  if (!settings_.run.hold_sample_names) pending->names = data_->sample_names;
  Passes resumable = pending->passes;
  resumable.journal = &monitor_.journal();
  if (!settings_.run.hold_scores) {
    // Once the job has ended, nothing could stop the pass.
    if (checkpoint_) pending->on_root = pending->scorer.on_root(resumable);
    result.pending_scores = pending;
    return;
  }
  const Matrix scores = pending->scorer.all(resumable);
  for (Index j = 0; j < scores.columns(); ++j) result.components[j].scores = to_vector(scores.column(j));
}

void Job::widen(Result& result) const {
  const Communicator& comm = data_->comm;
  const Partition& partition = data_->partition;
  const Indices& selected = prepared_->selected;
  const auto widened = [&](const Vector& compact, double otherwise) {
    const Vector all = comm.allgatherv(compact);
    Vector own(partition.count(), otherwise);
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (partition.owns(selected[i])) own[selected[i] - partition.first()] = all[i];
    }
    return own;
  };
  Recipe& recipe = result.recipe;
  const Vector marks = widened(
      leaves_out_constants(recipe.preprocessing) ? prepared_->matrix.local().norms() : Vector(recipe.centers.size(), 1),
      0);
  recipe.centers = widened(recipe.centers, 0);
  recipe.scales = widened(recipe.scales, 1);
  recipe.means = widened(recipe.means, 0);
  if (has_row_steps(recipe.preprocessing)) {
    recipe.means = prepared_->raw_means;
    recipe.selected.assign(marks.begin(), marks.end());
  }
  for (CovariateTerm& term : recipe.terms) term.effects = widened(term.effects, 0);
  for (Component& component : result.components) {
    for (SparseVector* z : {&component.loading, &component.better_loading, &component.stability})
      *z = moved(comm, *z, partition, [&](Index j) { return selected[j]; });
    for (ChosenGroup& group : component.groups) group.variables = select(selected, group.variables);
  }
}

Result Job::finish(Result result) {
  const ProfiledStage stage("result");
  const CheckpointOptions& checkpoint = settings_.run.checkpoint;
  solving_.reset();
  add_scores(result);
  result.solve_seconds = monitor_.seconds();
  if (checkpoint_ && checkpoint.keep) checkpoint_->finish();
  if (checkpoint_ && !checkpoint.keep) {
    checkpoint_.reset();
    remove_checkpoint(data_->comm, checkpoint);
  }
  if (!prepared_->selected.empty()) widen(result);
  result.warnings.insert(result.warnings.begin(), data_->warnings.begin(), data_->warnings.end());
  result.variable_names = data_->variable_names;
  if (result.pending_scores ? settings_.run.hold_sample_names : !result.components[0].scores.empty())
    result.sample_names = data_->sample_names.whole(data_->comm).all();
  result.variants = data_->variants.value_or(Variants());
  if (data_->variants && !result.is_path)
    std::ranges::move(linkage_warnings(*data_, result), std::back_inserter(result.warnings));
  result.source = data_->source;
  return result;
}

}  // namespace spca
