#pragma once

#include "core/buffer.hpp"
#include "linalg/lapacke.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/task.hpp"

// The usual way to run each iteration: whole-matrix BLAS calls. All run on one rank.
namespace spca::benchmark {

/// An explicit copy of the centred matrix, aligned and on huge pages like ours.
class BlasMatrix {
 public:
  explicit BlasMatrix(const DataMatrix& a);

  /// C = AᵀX, by gemv for one vector and by gemm for more.
  void transpose_times(const Matrix& x, Matrix& c) const { multiply(CblasTrans, x, c); }
  /// Y = AC.
  void times(const Matrix& c, Matrix& y) const { multiply(CblasNoTrans, c, y); }
  /// One triangle of AᵀA, by syrk.
  void form_gram(double* out) const;
  Index columns() const { return columns_; }

 private:
  void multiply(CBLAS_TRANSPOSE form, const Matrix& in, Matrix& out) const;

  int rows_;
  int columns_;
  int stride_;
  Buffer values_;
};

struct BaselineRun {
  Index iterations = 0;
  double objective = 0;
};

BaselineRun two_call_gpower(const BlasMatrix& a, Matrix x, const Threshold& threshold, const StopRule& stop);

/// Stops early once no start's support changes. The objective is the best ‖Az‖².
BaselineRun two_call_top_k(const BlasMatrix& a, Matrix x, Index k, Index max_iterations);

}  // namespace spca::benchmark
