#pragma once

#include "parallel/journal.hpp"
#include "spca/methods/result.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// The local columns that stay when each variable in turn is left out if its squared correlation with a kept one, among
/// the `window` before it on its chromosome, is above `limit`. `chromosomes` has one for each of this rank's variables,
/// or is empty on all. `data` has no missing value. The answer does not depend on the ranks. With a journal, it resumes
/// where it stopped. Collective.
Indices pruned_columns(const Dataset& data, const Names& chromosomes, double limit, Index window,
                       const ProgressCallback& progress = {}, Journal* journal = nullptr);

}  // namespace spca
