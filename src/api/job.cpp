#include "api/job.hpp"

#include <filesystem>

#include "analysis/linkage.hpp"
#include "api/cleaned.hpp"
#include "api/places.hpp"
#include "core/checks.hpp"
#include "core/profile.hpp"
#include "io/loading/reached_files.hpp"
#include "io/origin.hpp"
#include "io/results/atomic_file.hpp"
#include "matrix/resampling.hpp"
#include "options/plan.hpp"
#include "parallel/top_k.hpp"
#include "run/artefacts.hpp"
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
    Source source = data.source;
    if (!options.selection.chooses_samples()) source.options.annotations.clear();
    for (const std::string& input : files_of(source)) {
      for (const std::string& file : files_reached_by(input)) {
        facts += fmt::format("{} {} {};", file, std::filesystem::file_size(file, ignored),
                             std::filesystem::last_write_time(file, ignored).time_since_epoch().count());
      }
    }
    return fmt::format("{:x}", std::hash<std::string>()(facts));
  });
}

/// Part of the checkpoint format. It is empty if there is nothing.
Bytes identity_of(const NamedConstraints& named, const Design* labels) {
  return (named.empty() ? Bytes() : pack(named)) + (named.excluded.empty() ? Bytes() : pack(named.excluded)) +
         (labels == nullptr ? Bytes() : pack(labels->columns()));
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

  // The file of annotations may be there only for these.
  settings_.reading.selection = data.source.options.selection;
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
  Names warnings;
  data_ = cleaned(data, preprocessing, warnings);
  if (!plan.streams && !data_->storage) data_ = in_storage(*data_);
  const std::shared_ptr<const Design> design = read_design(*data_, preprocessing, warnings);
  fill_ = fill_gaps(data_, preprocessing, *design, warnings);
  if (!preprocessing.area_weights && !preprocessing.covariance)
    std::ranges::move(area_warnings(*data_), std::back_inserter(warnings));
  const NamedConstraints named = read_constraints(*data_, options, warnings);
  const std::shared_ptr<const Design> labels = read_labels(*data_, preprocessing, options.labels, warnings);
  if (!named.required.empty() && leaves_out_constants(resolved(preprocessing))) preprocessing.retained = named.required;
  if (!checkpoint.empty()) start_checkpoint(command, plan, *design, identity_of(named, labels.get()));
  prepared_.emplace(
      prepare({*data_, preprocessing, plan, execution, design, components, monitor_.for_passes(), &monitor_.journal()},
              eigensolver_));
  prepared_->warnings.insert(prepared_->warnings.begin(), warnings.begin(), warnings.end());
  prepared_->source.excluded = named.excluded;
  prepared_->source.labels = labels;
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
                           const Bytes& constraints) {
  const RunSettings& run = settings_.run;
  const Dataset& data = *data_;
  const std::optional<Route> route = plan.streams ? std::optional(plan.route) : std::nullopt;
  checkpoint_.emplace(data, run.checkpoint, identify_run(command, data, settings_, design, constraints, route),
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
    pending->carriers = carriers_for(result);
    result.pending_scores = pending;
    return;
  }
  const Matrix scores = pending->scorer.all(resumable);
  for (Index j = 0; j < scores.columns(); ++j) result.components[j].scores = to_vector(scores.column(j));
}

/// A robust fit expects outliers.
std::shared_ptr<Carriers> Job::carriers_for(const Result& result) const {
  if (settings_.fit.robust) return nullptr;
  return std::make_shared<Carriers>(
      std::ssize(result.components), prepared_->source.design, data_->sample_names,
      remedy_for_carriers(result.recipe.preprocessing, settings_.fit, data_->variants.has_value()));
}

void Job::warn_of_artefacts(Result& result) const {
  const auto warn = [&](const Names& warnings) { std::ranges::copy(warnings, std::back_inserter(result.warnings)); };
  if (data_->variants && !result.panel) warn(linkage_warnings(*data_, result));
  if (!result.panel) warn(lone_variable_warnings(*data_, result));
  const std::shared_ptr<Carriers> carriers = result.components[0].scores.empty() ? nullptr : carriers_for(result);
  if (!carriers) return;
  for (const Index i : Partition::even(data_->comm, data_->samples()).own_range())
    carriers->add(i, column_of(result.components, [&](const Component& each) { return each.scores[i]; }));
  warn(carriers->conclude(data_->comm));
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
  if (recipe.preprocessing.clip) recipe.clip_centers = widened(recipe.clip_centers, 0);
  if (result.panel) result.panel->variables = select(selected, result.panel->variables);
  if (has_row_steps(recipe.preprocessing)) {
    recipe.means = prepared_->raw_means;
    recipe.selected.assign(marks.begin(), marks.end());
  }
  for (CovariateTerm& term : recipe.terms) term.effects = widened(term.effects, 0);
  for (Component& component : result.components) {
    for (SparseVector* z :
         {&component.loading, &component.better_loading, &component.stability, &component.covariances})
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
  if (fill_) {
    result.recipe.means = fill_->means;
    result.recipe.fill_patterns = fill_->fill_patterns;
    result.recipe.fill_scales = fill_->fill_scales;
  }
  if (!result.is_path) result.sample_families = origin_of(*data_).families;
  result.warnings.insert(result.warnings.begin(), data_->warnings.begin(), data_->warnings.end());
  result.variable_names = data_->variable_names;
  if (result.pending_scores ? settings_.run.hold_sample_names : !result.components[0].scores.empty())
    result.sample_names = data_->sample_names.whole(data_->comm).all();
  result.variants = data_->variants.value_or(Variants());
  if (!result.is_path) warn_of_artefacts(result);
  result.source = data_->source;
  return result;
}

}  // namespace spca
