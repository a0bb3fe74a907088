#pragma once

#include "methods/common/constraints.hpp"
#include "spca/methods/options.hpp"
#include "storage/dataset.hpp"

// From the names in `groups`, `require` and `exclude` to the indices that the methods see. Both functions are
// collective.
namespace spca {

/// The groups and the required *variables*, by their indices in the data.
struct NamedConstraints {
  std::vector<Indices> groups;
  Names names;
  Indices required;
  Indices excluded;  ///< They are no constraint on a search, which never sees them.

  bool empty() const { return groups.empty() && required.empty(); }
  void fields(auto& visit) { visit(groups, names, required); }
};

NamedConstraints read_constraints(const Dataset& data, const FitOptions& options, Names& warnings);

/// For a matrix of the data's `selected` variables, or of all if that is empty. A required variable brings its group.
Constraints constraints_among(const NamedConstraints& named, const Dataset& data, IndexSpan selected);

}  // namespace spca
