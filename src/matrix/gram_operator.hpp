#pragma once

#include <functional>
#include <memory>

#include "core/matrix.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

class DataMatrix;

enum class Signs { any, nonnegative };

/// Takes a variable of this rank, and some entries of its column of Σ.
using VisitColumn = std::function<void(Index variable, Values entries)>;

/// Σ = AᵀA as an operator: by passes over the columns, or from a Σ at hand. `a` is the matrix that it belongs to, and
/// all the members that take it are collective.
class GramOperator {
 public:
  virtual ~GramOperator() = default;
  virtual std::shared_ptr<GramOperator> copy() const = 0;
  virtual bool is_at_hand() const = 0;

  /// Σ on these variables.
  virtual Matrix principal(const DataMatrix& a, IndexSpan variables) const = 0;
  /// Visits each of `own` in turn, with its entries in these rows. The rows ascend, and are the same on every rank.
  virtual void for_each_column(const DataMatrix& a, IndexSpan rows, IndexSpan own, const VisitColumn& visit) const = 0;
  /// About what one such entry costs.
  virtual double flops_per_entry(const DataMatrix& a) const = 0;
  /// top_products of x, where xₗ is a positive multiple of Azₗ. A zₗ that is empty on all ranks says nothing.
  virtual std::vector<SparseVector> top_k_along(const DataMatrix& a, const Matrix& x,
                                                const std::vector<SparseVector>& z, Index k, Signs signs) const = 0;
  /// The k entries of largest magnitude in each of these rows.
  virtual std::vector<SparseVector> top_k_of_rows(const DataMatrix& a, IndexSpan rows, Index k) const = 0;

  // The matrix calls these just before the changes of the same names, and the last after any change.
  virtual void subtract(const DataMatrix& /*a*/, Values /*u*/, const SparseVector& /*v*/) {}
  virtual void project_out(const DataMatrix& /*a*/, Values /*own_products*/) {}
  virtual void rescale(const DataMatrix& /*a*/, Values /*own_factors*/) {}
  virtual void follow_norms(const DataMatrix& /*a*/) {}
};

std::shared_ptr<GramOperator> gram_by_passes();

}  // namespace spca
