#pragma once

#include "io/file_matrix.hpp"
#include "io/text/records.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// CSV and its kin. One pass settles what the table holds, and the matrix's source makes a second for the values. The
/// ranks share both passes over a large plain file that all of them can see; otherwise only rank 0's `text` counts.
/// Collective.
FileMatrix survey_table(const Communicator& comm, const TextSource& text, const ReadOptions& options,
                        const std::function<TableFrame(const TextSource&)>& find_frame);

}  // namespace spca
