#include "api/matching.hpp"

#include <algorithm>
#include <unordered_map>

#include "api/variant_matching.hpp"
#include "core/checks.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

const char* stand_in(bool is_centered) {
  return is_centered ? "stand at their mean" : "count as 0 because the result is not centred";
}

/// One rank's names of the result, on every rank.
Names names_from(const Result& result, const Dataset& data, int rank) {
  Names names = data.comm.rank() == rank ? result.variable_names : Names();
  data.comm.bcast(names, rank);
  // A stored result may have a loom file's names with their XML escapes.
  if (data.format == "loom") std::ranges::for_each(names, unescape_xml);
  return names;
}

/// For each of this rank's variables, its place in the result.
Indices places_in(const Result& result, const Partition& stored, const Dataset& data) {
  const Communicator& comm = data.comm;
  Indices by_position = index_range(data.partition.count(), data.partition.first());
  if (!data.has_variable_names || !comm.allreduce_or(!result.variable_names.empty())) return by_position;

  std::unordered_map<std::string_view, Index> own;
  for (Index i = 0; i < data.partition.count(); ++i) own.emplace(data.variable_names[i], i);
  Indices by_name(data.partition.count(), -1);
  bool same_order = true;
  for (int rank = 0; rank < comm.size(); ++rank) {
    const Names names = names_from(result, data, rank);
    Indices matches(names.size());
    for (Index j = 0; j < std::ssize(names); ++j) {
      const Index place = stored.start_of(rank) + j;
      if (data.partition.owns(place) && data.name_of(place) != names[j]) same_order = false;
      if (const auto found = own.find(names[j]); found != own.end()) {
        by_name[found->second] = by_name[found->second] == -1 ? place : -2;
        matches[j] = 1;
      }
    }
    comm.allreduce_sum(matches);
    if (const auto absent = std::ranges::find(matches, 0); absent != matches.end()) {
      refuse("the input lacks variable {}, which the result has; give data with the same variables",
             names[absent - matches.begin()]);
    }
  }
  if (!comm.allreduce_or(!same_order)) return by_position;
  if (comm.allreduce_or(std::ranges::any_of(by_name, [](Index place) { return place < 0; })))
    refuse("the variables differ from the result's, and repeated names cannot be matched; put them in the same order");
  return by_name;
}

/// The same where the two may have different variables; −1 for one that the result lacks. Repeats of a name are
/// matched in their order.
Indices places_among(const Result& result, const Dataset& data, Missing absent, Names& warnings) {
  const Communicator& comm = data.comm;
  const Names fitted = comm.allgatherv(result.variable_names);
  const Names given = comm.allgatherv(data.variable_names);
  std::unordered_map<std::string_view, Indices> unmatched;
  for (Index j = std::ssize(fitted) - 1; j >= 0; --j) unmatched[fitted[j]].push_back(j);
  Indices places;
  for (const std::string& name : given) {
    Indices& left = unmatched[name];
    places.push_back(left.empty() ? -1 : left.back());
    if (!left.empty()) left.pop_back();
  }
  const Index others = std::ranges::count(places, -1);
  const Index lacking = std::ssize(fitted) - (std::ssize(given) - others);
  if (others == std::ssize(given))
    refuse("the input has none of the result's variables: it has names like {}, and the result like {}", given[0],
           fitted[0]);
  Indices used;
  for (const Component& component : result.components)
    std::ranges::copy(component.loading.indices, std::back_inserter(used));
  used = comm.allgatherv(used);
  make_set(used);
  std::erase_if(used, [&](Index j) { return std::ranges::count(unmatched[fitted[j]], j) == 0; });
  const bool is_centered = result.recipe.preprocessing.center;
  if (!used.empty() && absent == Missing::error) {
    refuse("the input lacks {} variable(s) that the components use: {}; `missing=mean` puts each at {}", used.size(),
           first_few(select(fitted, used), 5), is_centered ? "its mean" : "0");
  }
  if (!used.empty())
    warnings.push_back(
        fmt::format("{} variable(s) that the components use are absent, and {}", used.size(), stand_in(is_centered)));
  if (others + lacking > 0 && result.recipe.sample_total > 0) {
    warnings.push_back(
        fmt::format("the input lacks {} of the result's variables and has {} others, so the samples' totals are over "
                    "other variables than in the fit",
                    lacking, others));
  }
  return select(places, index_range(data.partition.count(), data.partition.first()));
}

/// `places` has, for each of this rank's variables, its place in the result or −1.
MatchedResult laid_over(const Result& result, const Partition& stored, const Dataset& data, const Indices& places,
                        const Names& warnings) {
  const Communicator& comm = data.comm;
  Indices order = index_range(std::ssize(places));
  std::ranges::sort(order, {}, [&](Index i) { return places[i]; });
  const Indices sorted_places = select(places, order);

  // Each rank in turn shows its share, so none holds the whole.
  const Vector zeros(places.size());
  MatchedResult matched{{result.recipe.preprocessing,
                         zeros,
                         Vector(places.size(), 1),
                         zeros,
                         result.recipe.sample_total,
                         {},
                         result.recipe.terms},
                        std::vector<SparseVector>(result.components.size()),
                        warnings};
  for (CovariateTerm& term : matched.recipe.terms) term.effects = zeros;
  auto next = order.begin() + std::ranges::count(places, -1);
  for (int rank = 0; rank < comm.size(); ++rank) {
    std::vector<Vector> lists;
    std::vector<SparseVector> loadings;
    if (comm.rank() == rank) {
      lists = {result.recipe.centers, result.recipe.scales, result.recipe.means};
      for (const CovariateTerm& term : result.recipe.terms) lists.push_back(term.effects);
      for (const Component& component : result.components) loadings.push_back(component.loading);
    }
    comm.bcast(lists, rank);
    comm.bcast(loadings, rank);
    for (; next != order.end() && places[*next] < stored.start_of(rank + 1); ++next) {
      const Index place = places[*next] - stored.start_of(rank);
      matched.recipe.centers[*next] = lists[0][place];
      matched.recipe.scales[*next] = lists[1][place];
      matched.recipe.means[*next] = lists[2][place];
      for (std::size_t t = 3; t < lists.size(); ++t) matched.recipe.terms[t - 3].effects[*next] = lists[t][place];
    }
    for (std::size_t j = 0; j < loadings.size(); ++j) {
      for (Index i = 0; i < loadings[j].size(); ++i) {
        const auto found = std::ranges::lower_bound(sorted_places, loadings[j].indices[i]);
        if (found != sorted_places.end() && *found == loadings[j].indices[i])
          matched.loadings[j].push_back(data.partition.first() + order[found - sorted_places.begin()],
                                        loadings[j].values[i]);
      }
    }
  }
  for (SparseVector& loading : matched.loadings) {
    Indices ascending = index_range(loading.size());
    std::ranges::sort(ascending, {}, [&](Index i) { return loading.indices[i]; });
    loading = {select(loading.indices, ascending), select(loading.values, ascending)};
  }
  return matched;
}

/// Where the data counts the other allele it holds 2 − x, so what is subtracted is mirrored and the loading negated.
void flip_alleles(MatchedResult& matched, const Indices& flipped, Index first) {
  Recipe& recipe = matched.recipe;
  for (const Index i : flipped) {
    recipe.centers[i] = 2 - recipe.centers[i];
    recipe.means[i] = 2 - recipe.means[i];
    for (CovariateTerm& term : recipe.terms) term.effects[i] = -term.effects[i];
  }
  for (SparseVector& loading : matched.loadings) {
    for (Index i = 0; i < loading.size(); ++i) {
      if (std::ranges::binary_search(flipped, loading.indices[i] - first)) loading.values[i] = -loading.values[i];
    }
  }
}

std::string account_of(const VariantPairing& pairing, Index variants, bool is_centered) {
  std::string account = fmt::format(
      "of the result's {} variants, {} have their alleles swapped and were flipped, {} are absent, and {} have other "
      "alleles",
      variants, pairing.all_flipped, pairing.absent, pairing.other_alleles);
  if (pairing.absent + pairing.other_alleles == 0) return account;
  account +=
      fmt::format("; {} of the {} with a non-zero loading could not be matched", pairing.used_unmatched, pairing.used);
  if (pairing.used_unmatched == 0) return account;
  return account + ", and " + stand_in(is_centered);
}

MatchedResult match_genotypes(const Result& result, const Partition& stored, const Dataset& data, bool may_differ) {
  const VariantPairing pairing = pair_variants(result, stored, data);
  const Index unmatched = pairing.absent + pairing.other_alleles;
  if (!may_differ && unmatched > 0) {
    refuse(
        "the input lacks {} of the result's variants, and has other alleles for {}; give data with the same variants",
        pairing.absent, pairing.other_alleles);
  }
  if (pairing.used > 0 && pairing.used_unmatched == pairing.used) {
    refuse(
        "the input has none of the {} variants that the components use, by id and alleles; of all the result's, {} ids "
        "are absent and {} have other alleles",
        pairing.used, pairing.absent, pairing.other_alleles);
  }
  Names warnings;
  if (unmatched + pairing.all_flipped > 0)
    warnings.push_back(account_of(pairing, stored.total(), result.recipe.preprocessing.center));
  MatchedResult matched = laid_over(result, stored, data, pairing.places, warnings);
  flip_alleles(matched, pairing.flipped, data.partition.first());
  return matched;
}

MatchedResult match_variables(const Result& result, const Dataset& data, std::optional<Missing> absent,
                              bool is_new_data) {
  const Communicator& comm = data.comm;
  check_result(comm, result);
  if (result.is_path) refuse("a path is not an spca-result: its rows are alternatives; give the result of a fit");
  const Partition stored = Partition::from_counts(comm, std::ssize(result.recipe.centers));
  const bool are_genotypes = data.variants && comm.allreduce_or(!result.variants.positions.empty());
  const bool may_differ = are_genotypes
                              ? is_new_data
                              : absent && data.has_variable_names && comm.allreduce_or(!result.variable_names.empty());
  if (!may_differ && stored.total() != data.variables()) {
    refuse("the input has {} variables and the result has {}; give data with the same variables, or see `samples_in`",
           data.variables(), stored.total());
  }
  if (are_genotypes) return match_genotypes(result, stored, data, may_differ);
  Names warnings;
  const Indices places = may_differ ? places_among(result, data, *absent, warnings) : places_in(result, stored, data);
  return laid_over(result, stored, data, places, warnings);
}

}  // namespace

void check_result(const Communicator& comm, const Result& result) {
  const Recipe& recipe = result.recipe;
  const Partition own = Partition::from_counts(comm, std::ssize(recipe.centers));
  const bool has_names = comm.allreduce_or(!result.variable_names.empty());
  const auto is_own = [&](const SparseVector& z) {
    return z.indices.size() == z.values.size() && own.owned(z.indices) == z.indices &&
           std::ranges::adjacent_find(z.indices, std::greater_equal<>()) == z.indices.end();
  };
  const auto is_whole = [&](const Component& component) {
    return is_own(component.loading) && is_own(component.stability) &&
           component.scores.size() == result.components[0].scores.size() &&
           component.upper_bound.has_value() == result.components[0].upper_bound.has_value();
  };
  const Variants& variants = result.variants;
  const Indices variant_counts{std::ssize(variants.chromosomes), std::ssize(variants.positions),
                               std::ssize(variants.counted_alleles), std::ssize(variants.other_alleles)};
  const bool is_of_genotypes = comm.allreduce_or(!variants.positions.empty());
  const bool variants_fit =
      variant_counts == Indices(4, is_of_genotypes ? own.count() : 0) && (has_names || !is_of_genotypes);
  const Index count = std::ssize(result.components);
  const bool fits =
      comm.allreduce_min(count) == count && count > 0 && own.total() > 0 && std::ssize(recipe.scales) == own.count() &&
      std::ssize(recipe.means) == own.count() &&
      (recipe.selected.empty() || std::ssize(recipe.selected) == own.count()) &&
      std::ranges::all_of(recipe.terms,
                          [&](const CovariateTerm& term) { return std::ssize(term.effects) == own.count(); }) &&
      (!has_names || std::ssize(result.variable_names) == own.count()) && variants_fit &&
      std::ranges::all_of(result.components, is_whole);
  if (comm.allreduce_or(!fits))
    refuse("the result's parts do not fit together; give it as the same ranks fitted or loaded it");
}

MatchedResult match_result(const Result& result, const Dataset& data) {
  return match_variables(result, data, std::nullopt, false);
}

MatchedResult match_result(const Result& result, const Dataset& data, std::optional<Missing> absent) {
  return match_variables(result, data, absent, true);
}

}  // namespace spca
