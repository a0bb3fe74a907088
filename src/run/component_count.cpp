// A component is compared with the same search on permuted data. Each variable's values are permuted on their own, and
// scaled to the variance that the earlier components have left it; at its first variance, a strong component would hide
// the weaker ones. Each earlier component and covariate also costs the permuted data a sample, as it cost the data a
// degree of freedom.
#include "run/component_count.hpp"

#include <cmath>
#include <map>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "core/ties.hpp"
#include "matrix/resampling.hpp"
#include "matrix/routes.hpp"
#include "matrix/square_factor.hpp"
#include "methods/catalog.hpp"
#include "methods/common/loadings.hpp"
#include "options/plan.hpp"
#include "run/cross_validation.hpp"
#include "storage/moving.hpp"

namespace spca {
namespace {

constexpr Index kPermutations = 19;
/// The best of many supports has a long upper tail, for which this gives under one false component in a hundred.
constexpr double kDeviations = 3.5;
constexpr Index kLeastPermutedSamples = 3;

class PermutationTest {
 public:
  explicit PermutationTest(const PreparedData& data) : data_(data) {}

  Index samples_for(Index component) const { return data_.samples - component - std::ssize(data_.recipe.terms); }

  /// What a component of `rest` must exceed. It stops early once that is `value` or more.
  double level(const DataMatrix& rest, const Task& task, double value) {
    Frame frame(task.journal(), "permutations");
    Vector values;
    frame.restore(values);
    if (!values_) {
      values_ = values_of(data_);
      teams_.emplace(values_->comm, kPermutations, 2 * bytes_when_moved(values_->comm, *values_->storage));
      values_ = copy_for(*teams_, *values_);
    }
    const Vector norms = rest.comm().allgatherv(rest.local().norms());
    DealtTasks<double> permutations(*teams_, kPermutations, [&](Index number) {
      const DataMatrix a = permuted(norms, rest.execution(), task.component, task.random().stream(-3).stream(number));
      Monitor unrecorded;
      Eigensolver eigensolver(a.comm(), task.options.eigensolver);
      const Task same{{task.options, unrecorded, eigensolver, task.constraints}, task.component, task.k};
      return explained(a, solve_one(a, same).loading);
    });
    for (; std::ssize(values) < kPermutations; frame.step(values)) {
      if (!values.empty() && !clearly_above(value, std::ranges::max(values))) return std::ranges::max(values);
      const Monitor::Part part(task.monitor, 1 / static_cast<double>(kPermutations - std::ssize(values)));
      values.push_back(permutations.take(std::ssize(values)));
    }
    const double mean = sum(values) / kPermutations;
    double squares = 0;
    for (const double each : values) squares += square(each - mean);
    return std::max(std::ranges::max(values), mean + kDeviations * std::sqrt(squares / (kPermutations - 1)));
  }

 private:
  /// On this rank's team. All the variables get these norms.
  DataMatrix permuted(const Vector& norms, const Execution& execution, Index component,
                      const KeyedRandom& random) const {
    Dataset shuffled{.comm = values_->comm, .partition = values_->partition};
    shuffled.comm.agree([&] {
      Shuffle shuffle(values_->samples(), shuffled.partition.first(), random);
      shuffled.storage = values_->storage->shuffled(shuffle, samples_for(component));
    });
    const RunSettings settings{.preprocessing = {.scale = true}, .execution = {execution.threads, execution.screening}};
    const Plan plan = make_plan("permute", {.run = settings}, shuffled);
    DataMatrix a = reduce_if_tall(fit_recipe({shuffled, settings.preprocessing, plan, settings.execution}).matrix);

    Vector factors = select(norms, a.partition().own_range());
    Indices spent;
    for (Index i = 0; i < std::ssize(factors); ++i) {
      if (factors[i] == 0) spent.push_back(a.partition().first() + i);
      factors[i] = factors[i] > 0 && a.local().norms()[i] > 0 ? factors[i] / a.local().norms()[i] : 1;
    }
    a.exclude(spent);
    a.rescale(factors);
    return a;
  }

  const PreparedData& data_;
  std::optional<Teams> teams_;
  std::optional<Dataset> values_;  ///< The team's copy.
};

}  // namespace

Index significant_components(const PreparedData& data, const DataMatrix& a, const Run& asked, Index most) {
  const ProfiledStage stage("permutations");
  Folds folds(data, asked.options);
  PermutationTest test(data);
  if (test.samples_for(0) < kLeastPermutedSamples) refuse("`components=auto` needs more samples; give a number");
  FitOptions options = asked.options;
  options.deflation = Deflation::schur;
  const Run run = asked.with(options);
  DataMatrix rest = a;
  std::vector<Solution> kept;
  // For each cardinality. Deflation only lowers the variances, so what passes an earlier level needs no new one.
  std::map<Index, double> levels;
  for (Index j = 0; j < most && rest.live_variables() > 0 && test.samples_for(j) >= kLeastPermutedSamples; ++j) {
    run.monitor.begin(fmt::format("testing component {}", j + 1), 0, 1);
    const Monitor::Part part(run.monitor, 0.15);
    Task task = task_for(run, rest, j);
    Solution found = run.once("candidate", [&] {
      const Monitor::Part of_search(run.monitor, 0.2);
      return options.choose_cardinality ? solve_at_chosen_cardinality(folds, rest, task, kept) : solve_one(rest, task);
    });
    if (options.choose_cardinality) task.k = chosen_cardinality(found.curve);
    const double value = explained(rest, found.loading);
    double& level = levels.emplace(task.k, HUGE_VAL).first->second;
    if (!clearly_above(value, level)) level = run.once("level", [&] { return test.level(rest, task, value); });
    if (!clearly_above(value, level)) break;
    remove_component(rest, found, run);
    kept.push_back(std::move(found));
  }
  return std::ssize(kept);
}

}  // namespace spca
