#include "binding/calls.hpp"

#include <algorithm>
#include <spca/process.hpp>
#include <utility>

#include "binding/turns.hpp"

namespace spca::binding {
namespace {

bool uses_files(const Input& input, const RunSettings& run) {
  return !input.array || !run.preprocessing.annotations.empty();
}

/// Also gives genotypes their own default for missing values.
Data open_input(const Input& input, Request& request, Control& control, const Result* like = nullptr) {
  RunSettings& run = request.settings.run;
  const Data data = input.array ? Data::borrow(request.comm, *input.array, input.names, run)
                                : Data::open(request.comm, input.paths, request.settings.reading, run, like);
  for (const std::string& notice : data.notices()) control.notify(notice);
  if (data.is_genotypes() && !request.sets_missing) run.preprocessing.missing = Missing::mean;
  const Description& given = input.description;
  const bool says_nothing =
      given.sample_names.empty() && given.of_samples.empty() && given.of_variables.empty() && given.format.empty();
  return says_nothing ? data : data.described(given);
}

}  // namespace

Progress Control::progress() {
  const std::scoped_lock lock(mutex_);
  return progress_;
}

Names Control::take_notices() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(notices_, {});
}

void Control::notify(const std::string& notice) {
  const std::scoped_lock lock(mutex_);
  notices_.push_back(notice);
}

void Control::attach_to(RunSettings& settings) {
  settings.cancelled = [this] {
    Call::let_forks_pass();
    return is_cancelled_.load();
  };
  settings.notify = [this](const std::string& notice) { notify(notice); };
  settings.progress = [this](const Progress& now) {
    const std::scoped_lock lock(mutex_);
    progress_ = now;
  };
}

void Request::set(const std::string& command, const std::string& option, const std::string& text) {
  set_option(settings, command, option, text);
  sets_missing |= option == "missing";
  options.push_back(option + '=' + text);
}

Result fit_input(const Input& input, Request request, Control& control) {
  constexpr Index kDefaultCardinality = 10;
  FitOptions& options = request.settings.fit;
  RunSettings& run = request.settings.run;
  const bool has_sparsity =
      !options.cardinality.empty() || !options.gamma.empty() || options.variance_target || options.choose_cardinality;
  if (!has_sparsity) options.cardinality = {kDefaultCardinality};
  check_settings(request.settings, "fit");
  const Call call(uses_files(input, run), run.execution.threads);
  const Data data = open_input(input, request, control);
  if (!has_sparsity) {
    const Index units = options.given_groups.empty() ? data.variables() : std::ssize(options.given_groups);
    options.cardinality = {std::min({kDefaultCardinality, units, run.preprocessing.top_variables.value_or(units)})};
  }
  control.attach_to(run);
  Result result = fit(data, options, run);
  result.options = std::move(request.options);
  return result;
}

Scores transform_input(const Input& input, const Result& result, Request request, Control& control, Names* names) {
  RunSettings& run = request.settings.run;
  const Preprocessing asked = std::exchange(run.preprocessing, result.recipe.preprocessing);
  run.preprocessing.annotations = asked.annotations;
  if (request.sets_missing) run.preprocessing.missing = asked.missing;
  const Call call(uses_files(input, run), run.execution.threads);
  const Data data = open_input(input, request, control, &result);
  for (Index i = 0; names != nullptr && !input.array && i < data.samples(); ++i) names->push_back(data.sample_name(i));
  if (!request.sets_missing && usual_missing(data, result) != Missing::error)
    run.preprocessing.missing = usual_missing(data, result);
  return transform(data, result, {.missing = run.preprocessing.missing, .annotations = asked.annotations});
}

}  // namespace spca::binding
