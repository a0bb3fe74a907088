#include "analysis/enrichment.hpp"

#include <algorithm>
#include <boost/math/distributions/hypergeometric.hpp>
#include <map>
#include <unordered_map>

#include "core/checks.hpp"

namespace spca {
namespace {

/// The measured names, each known by the first variable that has it.
class Universe {
 public:
  explicit Universe(const Names& variables) {
    for (Index i = 0; i < std::ssize(variables); ++i) {
      if (!exact_.try_emplace(trim(variables[i]), i).second) continue;
      const auto [entry, is_new] = folded_.try_emplace(lower_case(trim(variables[i])), i);
      if (!is_new) entry->second = -1;
    }
  }

  Index size() const { return std::ssize(exact_); }

  /// In another letter case too, if that leaves no doubt. Sorted, without repeats.
  Indices find(const Names& names) const {
    Indices found;
    for (const std::string& name : names) {
      if (const auto exact = exact_.find(trim(name)); exact != exact_.end()) {
        found.push_back(exact->second);
      } else if (const auto folded = folded_.find(lower_case(name)); folded != folded_.end() && folded->second >= 0) {
        found.push_back(folded->second);
      }
    }
    make_set(found);
    return found;
  }

 private:
  std::unordered_map<std::string_view, Index> exact_;
  std::unordered_map<std::string, Index> folded_;
};

/// A component's names, or those of one sign.
struct Tested {
  Index component;
  int side;
  Indices names = {};               ///< Ascending.
  std::map<Index, int> signs = {};  ///< A name with several variables has that of the largest.
};

Tested tested_part(const SparseVector& loading, Index component, int side, const Names& variables,
                   const Universe& universe) {
  Tested part{component, side};
  for (Index i = 0; i < loading.size(); ++i) {
    const int sign = loading.values[i] > 0 ? 1 : -1;
    if (sign != -side) part.signs.try_emplace(universe.find({variables[loading.indices[i]]}).at(0), sign);
  }
  for (const auto& [name, sign] : part.signs) part.names.push_back(name);
  return part;
}

/// The tests that are not listed have p = 1.
void set_q_values(std::vector<Overlap>& overlaps, Index tests) {
  std::ranges::stable_sort(overlaps, {}, &Overlap::p_value);
  double least = 1;
  for (Index rank = std::ssize(overlaps); rank >= 1; --rank) {
    least = std::min(least, overlaps[rank - 1].p_value * static_cast<double>(tests) / static_cast<double>(rank));
    overlaps[rank - 1].q_value = least;
  }
  std::ranges::stable_sort(overlaps, {}, &Overlap::component);
}

}  // namespace

double hypergeometric_tail(Index overlap, Index marked, Index drawn, Index total) {
  if (overlap <= std::max<Index>(marked + drawn - total, 0)) return 1;
  const boost::math::hypergeometric law(narrow<unsigned>(marked), narrow<unsigned>(drawn), narrow<unsigned>(total));
  return cdf(complement(law, narrow<unsigned>(overlap - 1)));
}

Enrichment enrich(const Names& variables, const std::vector<SparseVector>& loadings, const std::vector<GeneSet>& sets,
                  const EnrichOptions& options) {
  const Universe universe(variables);
  std::vector<Tested> parts;
  for (Index j = 0; j < std::ssize(loadings); ++j) {
    for (const int side : options.by_sign ? std::vector{1, -1} : std::vector{0})
      parts.push_back(tested_part(loadings[j], j, side, variables, universe));
  }

  Enrichment result{.measured = universe.size()};
  Index tests = 0;
  Index described_by_a_variable = 0;
  Vector least_p_values;
  for (const GeneSet& set : sets) {
    const Indices members = universe.find(set.members);
    if (members.empty()) continue;
    described_by_a_variable += set.description == set.name ? 0 : std::ssize(universe.find({set.description}));
    double& least = least_p_values.emplace_back(HUGE_VAL);
    for (const Tested& part : parts) {
      tests += part.names.empty() ? 0 : 1;
      Indices shared;
      std::ranges::set_intersection(members, part.names, std::back_inserter(shared));
      if (shared.empty()) continue;
      const Index size = std::ssize(part.names);
      const double p = hypergeometric_tail(std::ssize(shared), std::ssize(members), size, universe.size());
      result.overlaps.push_back({part.component, set.name, size, std::ssize(members), select(variables, shared), p, 1,
                                 column_of(shared, [&](Index name) { return part.signs.at(name); }), part.side});
      least = std::min(least, p);
    }
  }
  result.tested_sets = std::ssize(least_p_values);
  if (result.tested_sets == 0) {
    refuse("no gene set names a measured variable: the sets have names like '{}', and the result like '{}'",
           sets[0].members[0], variables[0]);
  }
  set_q_values(result.overlaps, tests);
  double largest_significant = -1;
  for (const Overlap& overlap : result.overlaps) {
    if (overlap.q_value <= options.fdr) largest_significant = std::max(largest_significant, overlap.p_value);
  }
  result.significant_sets = std::ranges::count_if(least_p_values, [&](double p) { return p <= largest_significant; });
  if (result.tested_sets < std::ssize(sets)) {
    result.warnings.push_back(fmt::format("{} gene set(s) name no measured variable, and are left out",
                                          std::ssize(sets) - result.tested_sets));
  }
  if (2 * described_by_a_variable > result.tested_sets)
    result.warnings.emplace_back("the second field of most sets names a variable; it is read as a description");
  return result;
}

}  // namespace spca
