#pragma once

#include "matrix/data_matrix.hpp"

// Where a matrix is too wide for Σ and too tall for many passes, the search's starts climb on a sample of its rows.
namespace spca {

/// Whether the search at cardinality k begins on a sample. It depends on the shape alone.
bool starts_on_row_sample(const DataMatrix& a, Index k);

/// Collective.
DataMatrix search_row_sample(const DataMatrix& a);

/// Whether the sample can be trusted, given the best ‖Az‖² that the search `promised` on it, and the best that its
/// finalists `attained` on all the rows. Collective.
bool is_faithful(const DataMatrix& sample, const DataMatrix& a, Index k, double promised, double attained);

/// Whether exchanges on all the rows have gained so much on the `sampled` value that the sample may also have led to
/// the wrong start, at a cost that would show beside the `earlier` components' variance.
bool is_too_rough(double sampled, double exchanged, double earlier);

}  // namespace spca
