#pragma once

#include <functional>

#include "storage/dataset.hpp"

namespace spca {

// Columns that go to other ranks. `to` is a partition among this rank's team, or among all the ranks; several teams
// each get all the columns. Everything here is collective over all the ranks.

/// Calls take(j, give(i)) wherever some rank's column i under `from` is a rank's column j under `to`.
void move_columns(const Communicator& all, const Partition& from, const Partition& to, Index bytes_of_column,
                  const std::function<Bytes(Index)>& give, const std::function<void(Index, std::string_view)>& take);

/// Its values and the variables' names.
Dataset moved(const Dataset& data, const Communicator& team, const Partition& to);

/// What one copy takes, in all.
Index bytes_when_moved(const Communicator& all, const Storage& storage);

}  // namespace spca
