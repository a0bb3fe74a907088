#include "api/matching.hpp"

#include <algorithm>
#include <cassert>

#include "api/variant_matching.hpp"
#include "core/checks.hpp"
#include "io/name_join.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

const char* stand_in(const Result& result, Missing absent) {
  if (absent == Missing::project) return "are estimated from the others";
  return result.recipe.preprocessing.center ? "stand at their mean" : "count as 0 because the result is not centred";
}

/// The first of all ranks' names, if there is any.
std::optional<std::string> first_of_all(const Communicator& comm, const Names& own) {
  const Names firsts = comm.allgatherv(own.empty() ? own : Names{own[0]});
  return firsts.empty() ? std::nullopt : std::optional(firsts[0]);
}

/// For each of this rank's variables of the result, the data's. Both have equally many.
Indices same_variables(const Result& result, const Partition& stored, const Dataset& data, Names& warnings) {
  const Communicator& comm = data.comm;
  Indices by_position = index_range(stored.count(), stored.first());
  const bool has_names = comm.allreduce_or(!result.variable_names.empty());
  if (!data.has_variable_names || !has_names) {
    // The order of an array in memory is its caller's own business.
    if (!data.source.path.empty() && data.source.path != result.source.path)
      warnings.push_back(
          fmt::format("the variables are matched by position, since {}; they must be in the order of the fit",
                      has_names                 ? "the input does not name them"
                      : data.has_variable_names ? "the result does not name them"
                                                : "they have no names"));
    return by_position;
  }
  Names fitted = result.variable_names;
  // A stored result may have a loom file's names with their XML escapes.
  if (data.format == "loom") std::ranges::for_each(fitted, unescape_xml);
  const std::vector<NameMatch> matches = join_names(comm, fitted, data.variable_names);
  const Index absent = std::ranges::find(matches, -1, &NameMatch::first) - matches.begin();
  if (const auto name = first_of_all(comm, absent < stored.count() ? Names{fitted[absent]} : Names()))
    refuse("the input lacks variable {}, which the result has; give data with the same variables", *name);
  Indices by_name = column_of(matches, &NameMatch::place);
  const auto is_repeat = [](const NameMatch& match) { return match.place != match.first; };
  if (comm.allreduce_or(by_name != by_position) && comm.allreduce_or(std::ranges::any_of(matches, is_repeat)))
    refuse("the variables differ from the result's, and repeated names cannot be matched; put them in the same order");
  return by_name;
}

/// The same where the two may have different variables; −1 for one that the data lacks.
Indices shared_variables(const Result& result, const Partition& stored, const Dataset& data, Missing absent,
                         MatchedResult& matched) {
  const Communicator& comm = data.comm;
  Indices targets = column_of(join_names(comm, result.variable_names, data.variable_names), &NameMatch::place);
  const Index lacking = comm.allreduce_sum(Index{std::ranges::count(targets, -1)});
  const Index others = data.variables() - (stored.total() - lacking);
  if (lacking == stored.total()) {
    const std::string given = data.names_of(Indices{0})[0];
    refuse("the input has none of the result's variables: it has names like {}, and the result like {}", given,
           first_of_all(comm, result.variable_names).value_or(""));
  }
  Names needed;
  for (const Index j : matched.support(stored)) {
    if (targets[j] < 0) needed.push_back(result.variable_names[j]);
  }
  needed = comm.allgatherv(needed);
  const bool is_centered = result.recipe.preprocessing.center;
  if (!needed.empty() && absent == Missing::error) {
    refuse("the input lacks {} variable(s) that the components use: {}; `missing=mean` puts each at {}", needed.size(),
           first_few(needed, 5), is_centered ? "its mean" : "0");
  }
  if (!needed.empty())
    matched.warnings.push_back(fmt::format("{} variable(s) that the components use are absent, and {}", needed.size(),
                                           stand_in(result, absent)));
  if (others + lacking > 0 && result.recipe.sample_total > 0) {
    matched.warnings.push_back(
        fmt::format("the input lacks {} of the result's variables and has {} others, so the samples' totals are over "
                    "other variables than in the fit",
                    lacking, others));
  }
  return targets;
}

/// Where the data counts the other allele it holds 2 − x, so what is subtracted is mirrored and the loading negated.
void flip_alleles(MatchedResult& matched, const Indices& flipped, Index first) {
  Recipe& recipe = matched.recipe;
  for (const Index i : flipped) {
    recipe.centers[i] = 2 - recipe.centers[i];
    recipe.means[i] = 2 - recipe.means[i];
    for (CovariateTerm& term : recipe.terms) term.effects[i] = -term.effects[i];
  }
  const auto negate = [&](SparseVector& z) {
    for (Index i = 0; i < z.size(); ++i) {
      if (std::ranges::binary_search(flipped, z.indices[i] - first)) z.values[i] = -z.values[i];
    }
  };
  std::ranges::for_each(matched.loadings, negate);
  std::ranges::for_each(matched.covariances, negate);
}

std::string account_of(const VariantPairing& pairing, Index variants, const char* fate) {
  std::string account = fmt::format(
      "of the result's {} variants, {} have their alleles swapped and were flipped, {} are absent, and {} have other "
      "alleles",
      variants, pairing.all_flipped, pairing.absent, pairing.other_alleles);
  if (pairing.absent + pairing.other_alleles == 0) return account;
  account +=
      fmt::format("; {} of the {} with a non-zero loading could not be matched", pairing.used_unmatched, pairing.used);
  if (pairing.used_unmatched == 0) return account;
  return account + ", and " + fate;
}

Indices shared_variants(const Result& result, const Partition& stored, const Dataset& data, bool may_differ,
                        Missing absent, MatchedResult& matched) {
  VariantPairing pairing = pair_variants(result, stored, matched.support(stored), data);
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
  if (unmatched + pairing.all_flipped > 0)
    matched.warnings.push_back(account_of(pairing, stored.total(), stand_in(result, absent)));
  flip_alleles(matched, pairing.flipped, stored.first());
  return std::move(pairing.targets);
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
  MatchedResult matched(result);
  const Indices targets =
      are_genotypes ? shared_variants(result, stored, data, may_differ, absent.value_or(Missing::mean), matched)
      : may_differ  ? shared_variables(result, stored, data, *absent, matched)
                    : same_variables(result, stored, data, matched.warnings);
  matched.redistribute(comm, stored, targets, data.partition);
  return matched;
}

}  // namespace

MatchedResult::MatchedResult(const Result& result)
    : recipe(result.recipe),
      loadings(column_of(result.components, &Component::loading)),
      covariances(column_of(result.components, &Component::covariances)) {
  recipe.selected.clear();
}

Indices MatchedResult::support(const Partition& partition) const {
  Indices used;
  for (const SparseVector& loading : loadings) {
    for (const Index variable : loading.indices) used.push_back(variable - partition.first());
  }
  make_set(used);
  return used;
}

void MatchedResult::redistribute(const Communicator& comm, const Partition& from, IndexSpan targets,
                                 const Partition& to) {
  assert(std::ssize(targets) == from.count());
  struct Moved {
    Index variable;
    double value;
  };
  const auto moved = [&](IndexSpan variables, Values values) {
    std::vector<std::vector<Moved>> outgoing(comm.size());
    for (std::size_t i = 0; i < variables.size(); ++i) {
      if (const Index target = targets[variables[i] - from.first()]; target >= 0)
        outgoing[to.owner(target)].push_back({target, values[i]});
    }
    return comm.alltoallv(outgoing);
  };
  const Indices all = index_range(from.count(), from.first());
  const auto move_list = [&](Vector& list, double otherwise) {
    const std::vector<Moved> entries = moved(all, list);
    list.assign(to.count(), otherwise);
    for (const Moved& entry : entries) list[entry.variable - to.first()] = entry.value;
  };
  move_list(recipe.centers, 0);
  move_list(recipe.scales, 1);
  move_list(recipe.means, 0);
  if (recipe.preprocessing.clip) move_list(recipe.clip_centers, 0);
  for (CovariateTerm& term : recipe.terms) move_list(term.effects, 0);
  for (Vector& pattern : recipe.fill_patterns) move_list(pattern, 0);
  if (!recipe.fill_patterns.empty()) move_list(recipe.fill_scales, 1);
  const auto move_vector = [&](SparseVector& z) {
    std::vector<Moved> entries = moved(z.indices, z.values);
    std::ranges::sort(entries, {}, &Moved::variable);
    z = {column_of(entries, &Moved::variable), column_of(entries, &Moved::value)};
  };
  std::ranges::for_each(loadings, move_vector);
  std::ranges::for_each(covariances, move_vector);
}

void check_result(const Communicator& comm, const Result& result) {
  const Recipe& recipe = result.recipe;
  const Partition own = Partition::from_counts(comm, std::ssize(recipe.centers));
  const bool has_names = comm.allreduce_or(!result.variable_names.empty());
  const auto is_own = [&](const SparseVector& z) {
    return z.indices.size() == z.values.size() && own.owned(z.indices) == z.indices &&
           std::ranges::adjacent_find(z.indices, std::greater_equal<>()) == z.indices.end();
  };
  const auto is_whole = [&](const Component& component) {
    return is_own(component.loading) && is_own(component.stability) && is_own(component.covariances) &&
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
      (!recipe.preprocessing.clip || std::ssize(recipe.clip_centers) == own.count()) &&
      (!result.panel ||
       (!result.panel->shares.empty() && result.panel->shares.size() == result.panel->variables.size())) &&
      (recipe.fill_patterns.empty() || std::ssize(recipe.fill_scales) == own.count()) &&
      std::ranges::all_of(recipe.fill_patterns,
                          [&](const Vector& pattern) { return std::ssize(pattern) == own.count(); }) &&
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
