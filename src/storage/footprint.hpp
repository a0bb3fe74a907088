#pragma once

#include "core/text.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// How values that a recipe has changed are held.
enum class ColumnForm { dense, sparse, coded };
ColumnForm column_form(Index samples, Index variables, Index nonzeros, bool is_counts);

/// The memory that a default fit of a matrix takes, in bytes, without the samples' names.
struct Footprint {
  static Footprint dense(Index samples, Index variables, Index element_bytes);
  static Footprint sparse(Index samples, Index variables, Index entries);
  static Footprint genotypes(Index samples, Index variables);
  static Footprint of(ColumnForm form, Index samples, Index variables, Index entries);
  /// The tall route, which keeps `kept` of the variables.
  static Footprint tall(Index variables, Index kept);

  double shared;    ///< Divided among the ranks.
  double per_rank;  ///< Needed again on each.
};

double bytes_of_names(std::span<const std::string> names);

/// Refuses a matrix that is past the limits on its shape, or too large for the nodes, before any of it is read.
/// Collective.
void require_room(const Communicator& comm, Index samples, Index variables, const Footprint& footprint);

}  // namespace spca
