#include "baselines.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/checks.hpp"
#include "linalg/lapacke.hpp"
#include "linalg/linear_algebra.hpp"
#include "parallel/top_k.hpp"

namespace spca::benchmark {
namespace {

/// Thresholds in place, in loops that the compiler vectorises, and returns the objective.
#if defined(__x86_64__) && !defined(__clang__)
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
double
threshold_in_place(std::span<double> c, bool hard, double level) {
  double objective = 0;
  if (hard) {
#pragma omp simd reduction(+ : objective)
    for (std::size_t i = 0; i < c.size(); ++i) {
      const double excess = c[i] * c[i] - level * level;
      objective += excess > 0 ? excess : 0;
      c[i] = excess > 0 ? c[i] : 0;
    }
  } else {
#pragma omp simd reduction(+ : objective)
    for (std::size_t i = 0; i < c.size(); ++i) {
      const double excess = std::abs(c[i]) - level;
      c[i] = std::copysign(excess > 0 ? excess : 0, c[i]);
      objective += c[i] * c[i];
    }
  }
  return objective;
}

}  // namespace

BlasMatrix::BlasMatrix(const DataMatrix& a)
    : rows_(narrow<int>(a.samples())),
      columns_(narrow<int>(a.variables())),
      stride_(narrow<int>(round_up(rows_, kVectorDoubles))),
      values_(Index{stride_} * columns_ * Index{sizeof(double)}) {
  for (Index j = 0; j < columns_; ++j)
    a.local().decode(j, {values_.as<double>() + j * stride_, static_cast<std::size_t>(rows_)});
}

void BlasMatrix::multiply(CBLAS_TRANSPOSE form, const Matrix& in, Matrix& out) const {
  const int lanes = narrow<int>(in.columns());
  const int inner = narrow<int>(in.rows());
  const int outer = narrow<int>(out.rows());
  const double* a = values_.as<double>();
  if (lanes == 1) {
    cblas_dgemv(CblasColMajor, form, rows_, columns_, 1, a, stride_, in.data(), 1, 0, out.data(), 1);
  } else {
    cblas_dgemm(CblasColMajor, form, CblasNoTrans, outer, lanes, inner, 1, a, stride_, in.data(), inner, 0, out.data(),
                outer);
  }
}

void BlasMatrix::form_gram(double* out) const {
  cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, columns_, rows_, 1, values_.as<double>(), stride_, 0, out,
              columns_);
}

BaselineRun two_call_gpower(const BlasMatrix& a, Matrix x, const Threshold& threshold, const StopRule& stop) {
  Matrix c(a.columns(), x.columns());
  Matrix gradient = x;
  BaselineRun run;
  for (bool converged = false; !converged && run.iterations < stop.max_iterations; ++run.iterations) {
    a.transpose_times(x, c);
    double objective = 0;
    for (Index l = 0; l < x.columns(); ++l) {
      objective += threshold_in_place(c.column(l), threshold.kind == Threshold::Kind::hard, threshold.levels[l]);
    }
    a.times(c, gradient);
    x = polar_factor(gradient, x);
    converged = run.iterations > 0 && objective - run.objective <= stop.tolerance * run.objective;
    run.objective = objective;
  }
  // The loadings come from the last iterate.
  a.transpose_times(x, c);
  return run;
}

BaselineRun two_call_top_k(const BlasMatrix& a, Matrix x, Index k, Index max_iterations) {
  Matrix z(a.columns(), x.columns());
  std::vector<Indices> supports(x.columns());
  BaselineRun run;
  for (bool changed = true; changed && run.iterations < max_iterations; ++run.iterations) {
    changed = false;
    a.transpose_times(x, z);
    for (Index l = 0; l < x.columns(); ++l) {
      SparseVector top = top_k({}, z.column(l), 0, k);
      normalize(top.values);
      std::ranges::fill(z.column(l), 0);
      for (Index j = 0; j < top.size(); ++j) z(top.indices[j], l) = top.values[j];
      changed |= std::exchange(supports[l], top.indices) != top.indices;
    }
    a.times(z, x);
    for (Index l = 0; l < x.columns(); ++l) run.objective = std::max(run.objective, square(normalize(x.column(l))));
  }
  return run;
}

}  // namespace spca::benchmark
