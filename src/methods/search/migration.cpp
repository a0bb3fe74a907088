#include "methods/search/migration.hpp"

namespace spca {
namespace {

struct SavedPlain : Climber {
  void fields(auto& visit) { visit(loadings.emplace_back(), value, gain, support_key, settled); }
};

struct SavedRobust : Climber {
  void fields(auto& visit) { visit(loadings.emplace_back(), gain, settled); }
};

struct SavedSelection : Climber {
  void fields(auto& visit) { visit(loadings, units, gain, settled); }
};

template <class Saved>
std::vector<Climber> saved_climbers(const Climb& climb, const char* name, auto& rest) {
  std::vector<Saved> saved;
  Frame(climb.schedule.monitor.journal(), name).restore(saved, rest);
  return {saved.begin(), saved.end()};
}

}  // namespace

std::vector<Climber> migrate_from_0_1(Climb& climb) {
  const SearchProblem& problem = climb.problem;
  Index steps = 0;
  if (problem.loss == Loss::absolute) return saved_climbers<SavedRobust>(climb, "robust", steps);
  if (problem.is_panel || !problem.constraints.empty())
    return saved_climbers<SavedSelection>(climb, "selection", steps);
  climb.climbers = saved_climbers<SavedPlain>(climb, "search", climb.state);
  return {};
}

}  // namespace spca
