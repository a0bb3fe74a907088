#pragma once

#include <algorithm>
#include <functional>

#include "core/matrix.hpp"
#include "core/text.hpp"

namespace spca {

/// What a support must obey besides its size. It is made of *units*, which are the groups if there are any, and
/// otherwise the variables. Indices are those of the matrix, and everything is the same on every rank.
struct Constraints {
  std::vector<Indices> groups = {};  ///< Each ascends, and they may overlap.
  Names names = {};                  ///< Of the groups.
  Indices required = {};             ///< Units, ascending.
  Indices named_variables = {};      ///< Those for whose sake they are required.

  bool empty() const { return groups.empty() && required.empty(); }
  bool has_groups() const { return !groups.empty(); }
  bool is_required(Index unit) const { return std::ranges::binary_search(required, unit); }

  /// Ascending.
  Indices variables_of(IndexSpan units) const {
    Indices variables;
    if (!has_groups()) variables.assign(units.begin(), units.end());
    for (const Index unit : has_groups() ? units : IndexSpan())
      variables.insert(variables.end(), groups[unit].begin(), groups[unit].end());
    make_set(variables);
    return variables;
  }

  /// The same with the required units' variables.
  Indices support_of(Indices units) const {
    units.insert(units.end(), required.begin(), required.end());
    return variables_of(units);
  }

  /// For another matrix. `renumber` takes a set of variables there, less those that it lacks. Groups keep their places.
  Constraints renumbered(const std::function<Indices(IndexSpan)>& renumber) const {
    Constraints other{{}, names, has_groups() ? required : renumber(required), renumber(named_variables)};
    for (const Indices& group : groups) other.groups.push_back(renumber(group));
    return other;
  }

  /// The cardinality that leaves as many free places as k does under `original`.
  Index cardinality_like(Index k, const Constraints& original) const {
    return k + std::ssize(required) - std::ssize(original.required);
  }

  /// No support of this many units has more variables.
  Index most_variables(Index units) const {
    if (!has_groups()) return units;
    Indices sizes;
    for (Index unit = 0; unit < std::ssize(groups); ++unit)
      sizes.push_back(is_required(unit) ? 0 : std::ssize(groups[unit]));
    std::ranges::sort(sizes, std::greater<>());
    Index count = std::ssize(variables_of(required));
    for (Index place = 0; place < std::min(units - std::ssize(required), std::ssize(sizes)); ++place)
      count += sizes[place];
    return count;
  }
};

inline const Constraints kNoConstraints;

}  // namespace spca
