#pragma once

#include "recipe/row_fit.hpp"

namespace spca {

/// A stream's selected variables after the steps, in storage. It has no names. Collective.
Dataset collect_columns(const Passes& passes, const RowFit& fit);

}  // namespace spca
