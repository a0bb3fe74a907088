#include "linalg/linear_algebra.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "core/threads.hpp"
#include "linalg/lapacke.hpp"

namespace spca {
namespace {

// The _work routines of LAPACKE neither allocate nor scan for NaNs, which would double the cost at small orders.
constexpr int kByColumns = LAPACK_COL_MAJOR;

int leading(const Matrix& a) { return narrow<int>(std::max<Index>(a.rows(), 1)); }

/// Waking BLAS's threads for less than a millisecond's work leaves them spinning on the cores that ours need.
bool is_small(int m, int n, int k) { return 1.0 * m * n * k < 2e7; }

void require_success(int info, const char* routine) {
  if (info != 0) throw std::runtime_error(fmt::format("LAPACK's {} failed with code {}", routine, info));
}

Matrix gemm(CBLAS_TRANSPOSE form_a, const Matrix& a, CBLAS_TRANSPOSE form_b, const Matrix& b) {
  const int m = narrow<int>(form_a == CblasNoTrans ? a.rows() : a.columns());
  const int k = narrow<int>(form_a == CblasNoTrans ? a.columns() : a.rows());
  const int n = narrow<int>(form_b == CblasNoTrans ? b.columns() : b.rows());
  Matrix c(m, n);
  if (m == 0 || n == 0 || k == 0) return c;
  const int lda = leading(a);
  const int ldb = leading(b);
  const OneBlasThread alone(is_small(m, n, k));
  cblas_dgemm(CblasColMajor, form_a, form_b, m, n, k, 1, a.data(), lda, b.data(), ldb, 0, c.data(), m);
  return c;
}

Vector gemv(CBLAS_TRANSPOSE form, const Matrix& a, Values x) {
  const int m = narrow<int>(a.rows());
  const int n = narrow<int>(a.columns());
  Vector y(form == CblasNoTrans ? m : n);
  const OneBlasThread alone(is_small(m, n, 20));
  if (m > 0 && n > 0) cblas_dgemv(CblasColMajor, form, m, n, 1, a.data(), m, x.data(), 1, 0, y.data(), 1);
  return y;
}

}  // namespace

Matrix multiply(const Matrix& a, const Matrix& b) { return gemm(CblasNoTrans, a, CblasNoTrans, b); }
Vector multiply(const Matrix& a, Values x) { return gemv(CblasNoTrans, a, x); }
Matrix transpose_multiply(const Matrix& a, const Matrix& b) { return gemm(CblasTrans, a, CblasNoTrans, b); }
Vector transpose_multiply(const Matrix& a, Values x) { return gemv(CblasTrans, a, x); }
Matrix multiply_transposed(const Matrix& a, const Matrix& b) { return gemm(CblasNoTrans, a, CblasTrans, b); }

void add_product_with_transpose(Matrix& target, double factor, const Matrix& a, const Matrix& b) {
  const int m = narrow<int>(a.rows());
  const int n = narrow<int>(b.rows());
  const int k = narrow<int>(a.columns());
  if (m == 0 || n == 0 || k == 0) return;
  const OneBlasThread alone(is_small(m, n, k));
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, m, n, k, factor, a.data(), m, b.data(), n, 1, target.data(), m);
}

void add_lower_panel(Matrix& panel, const Matrix& left, const Matrix& right, Index first) {
  const int m = narrow<int>(panel.rows());
  const int n = narrow<int>(panel.columns());
  const int k = narrow<int>(left.columns());
  if (n == 0 || k == 0) return;
  const OneBlasThread alone(is_small(m, n, k));
  const int triangle = &left == &right ? n : 0;
  if (triangle > 0)
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, 1, left.data() + first, leading(left), 1, panel.data(),
                m);
  if (triangle == m) return;
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, m - triangle, n, k, 1, left.data() + first + triangle,
              leading(left), right.data() + first, leading(right), 1, panel.data() + triangle, m);
}

void add_lower_inner_gram(Matrix& target, const Matrix& a) {
  const int n = narrow<int>(a.columns());
  const int k = narrow<int>(a.rows());
  if (n == 0 || k == 0) return;
  const OneBlasThread alone(is_small(n, n, k));
  cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, n, k, 1, a.data(), k, 1, target.data(), n);
}

Matrix inner_gram(const Matrix& a) {
  Matrix gram(a.columns(), a.columns());
  add_lower_inner_gram(gram, a);
  mirror_lower(gram);
  return gram;
}

Spectrum Spectrum::largest(Index most) const {
  const Index count = std::min(most, std::ssize(values));
  return {to_vector(Values(values).last(count)),
          vectors.select_columns(index_range(count, std::ssize(values) - count))};
}

void add_lower_outer_gram(double* target, Index rows, const Matrix& a, Index columns) {
  const int order = narrow<int>(a.rows());
  if (order == 0 || columns == 0) return;
  cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, order, narrow<int>(columns), 1, a.data(), order, 1, target,
              narrow<int>(rows));
}

void add_scaled_quickly(std::span<double> target, double factor, Values a) {
  cblas_daxpy(static_cast<int>(a.size()), factor, a.data(), 1, target.data(), 1);
}

void orthogonalize(std::span<double> x, const Matrix& basis) {
  if (basis.columns() == 0) return;
  // The second round restores what cancellation cost the first.
  for (int round = 0; round < 2; ++round) add_scaled(x, -1, multiply(basis, transpose_multiply(basis, x)));
}

std::optional<Matrix> solve(Matrix a, Matrix b) {
  const int n = narrow<int>(a.rows());
  const int sides = narrow<int>(b.columns());
  std::vector<int> pivots(n);
  int info = 0;
  if (n > 0) info = LAPACKE_dgesv_work(kByColumns, n, sides, a.data(), n, pivots.data(), b.data(), n);
  if (info != 0) return std::nullopt;
  return b;
}

Matrix semidefinite_factor(Matrix a, double negligible) {
  const int n = narrow<int>(a.rows());
  std::vector<int> pivots(n);
  Vector work(2 * a.rows());
  int rank = 0;
  const int info = LAPACKE_dpstrf_work(kByColumns, 'U', n, a.data(), n, pivots.data(), &rank, negligible, work.data());
  require_success(std::min(info, 0), "dpstrf");
  Matrix factor(rank, n);
  for (int j = 0; j < n; ++j)
    std::copy_n(a.column(j).begin(), std::min(j + 1, rank), factor.column(pivots[j] - 1).begin());
  return factor;
}

Spectrum symmetric_spectrum(Matrix a) {
  const int n = narrow<int>(a.rows());
  Vector values(n);
  if (n == 0) return {};
  const int work_size = narrow<int>(1 + 70 * a.rows() + 2 * a.rows() * a.rows());
  const int integer_size = 3 + 5 * n;
  Vector work(work_size);
  std::vector<int> integers(integer_size);
  const int info = LAPACKE_dsyevd_work(kByColumns, 'V', 'L', n, a.data(), n, values.data(), work.data(), work_size,
                                       integers.data(), integer_size);
  require_success(info, "dsyevd");
  return {std::move(values), std::move(a)};
}

Eigenpair top_eigenpair(const Matrix& a) {
  const int n = narrow<int>(a.rows());
  const int work_size = 72 * n;
  Matrix copy = a;
  Vector values(n);
  Vector vector(n);
  Vector work(work_size);
  std::vector<int> integers(6 * a.rows());
  int found = 0;
  const int info =
      LAPACKE_dsyevx_work(kByColumns, 'V', 'I', 'L', n, copy.data(), n, 0, 0, n, n, 0, &found, values.data(),
                          vector.data(), n, work.data(), work_size, &integers[n], integers.data());
  if (info == 0 && found == 1) return {values[0], std::move(vector)};
  // Bisection can fail to separate the top of a cluster.
  const Spectrum all = symmetric_spectrum(a);
  return {all.values.back(), to_vector(all.vectors.column(n - 1))};
}

Vector symmetric_eigenvalues(Matrix a) {
  const int n = narrow<int>(a.rows());
  if (n == 0) return {};
  const int work_size = 34 * n;
  Vector work(work_size);
  Vector values(n);
  const int info = LAPACKE_dsyev_work(kByColumns, 'N', 'L', n, a.data(), n, values.data(), work.data(), work_size);
  require_success(info, "dsyev");
  return values;
}

double largest_eigenvalue(Matrix a) { return symmetric_eigenvalues(std::move(a)).back(); }

bool factor_upper_triangle(Matrix& a) {
  return LAPACKE_dpotrf_work(kByColumns, 'U', narrow<int>(a.rows()), a.data(), leading(a)) == 0;
}

bool is_positive_definite(Matrix a) {
  const int n = narrow<int>(a.rows());
  const int info = LAPACKE_dpotrf_work(kByColumns, 'L', n, a.data(), n);
  return info == 0 && std::isfinite(sum(a.values()));
}

namespace {

/// Whether at most `count` eigenvalues reach the level.
bool has_few_above(Matrix a, double level, Index count) {
  const int n = narrow<int>(a.rows());
  scale(a.values(), -1);
  for (int i = 0; i < n; ++i) a(i, i) += level;
  if (count == 0) return is_positive_definite(std::move(a));
  std::vector<int> pivots(n);
  Vector work(n);
  LAPACKE_dsytrf_work(kByColumns, 'L', n, a.data(), n, pivots.data(), work.data(), n);
  // A pivot of order 2 has an eigenvalue of each sign.
  for (int i = 0; i < n; i += pivots[i] < 0 ? 2 : 1) count -= pivots[i] > 0 && a(i, i) > 0 ? 0 : 1;
  return count >= 0 && std::isfinite(sum(a.values()));
}

}  // namespace

double confirmed_sum_of_largest(const Matrix& a, Index count, Values eigenvalues) {
  const double size = norm(a.values());
  const double margin = 2e-12 * size;
  double total = 0;
  for (Index l = 0; l < std::min(count, a.rows()); ++l) {
    const double level = eigenvalues[a.rows() - 1 - l] + margin;
    total += has_few_above(a, level, l) ? level + margin : size;
  }
  return total;
}

double confirmed_sum_of_largest(const Matrix& a, Index count) {
  return confirmed_sum_of_largest(a, count, symmetric_eigenvalues(a));
}

double skew_of(const Matrix& y) {
  if (y.columns() == 0) return 0;
  Matrix excess = inner_gram(y);
  for (Index j = 0; j < excess.rows(); ++j) excess(j, j) -= 1;
  return norm(excess.values());
}

double error_of_spectrum(const Matrix& a, const Spectrum& spectrum) {
  Matrix weighted = spectrum.vectors;
  double largest = 0;
  for (Index l = 0; l < weighted.columns(); ++l) {
    scale(weighted.column(l), spectrum.values[l]);
    largest = std::max(largest, std::abs(spectrum.values[l]));
  }
  Matrix remainder = multiply_transposed(weighted, spectrum.vectors);
  add_scaled(remainder.values(), -1, a.values());
  return norm(remainder.values()) + skew_of(spectrum.vectors) * largest;
}

Eigenpair top_tridiagonal_eigenpair(Vector diagonal, Vector off_diagonal) {
  const int n = narrow<int>(diagonal.size());
  off_diagonal.resize(n);
  Vector values(n);
  Vector vector(n);
  Vector work(5 * diagonal.size());
  std::vector<int> integers(6 * diagonal.size());
  int found = 0;
  const int info =
      LAPACKE_dstevx_work(kByColumns, 'V', 'I', n, diagonal.data(), off_diagonal.data(), 0, 0, n, n, 0, &found,
                          values.data(), vector.data(), n, work.data(), &integers[n], integers.data());
  require_success(info, "dstevx");
  return {values[0], std::move(vector)};
}

Svd singular_value_decomposition(Matrix a) {
  const int m = narrow<int>(a.rows());
  const int n = narrow<int>(a.columns());
  const int r = std::min(m, n);
  Matrix u(m, r);
  Matrix vt(r, n);
  Vector values(r);
  const int work_size = narrow<int>(a.rows() + a.columns() + Index{r} * (r + 80));
  Vector work(work_size);
  int info = 0;
  if (r > 0) {
    info = LAPACKE_dgesvd_work(kByColumns, 'S', 'S', m, n, a.data(), m, values.data(), u.data(), m, vt.data(), r,
                               work.data(), work_size);
  }
  require_success(info, "dgesvd");
  return {std::move(u), std::move(values), vt.transposed()};
}

Matrix polar_factor(const Matrix& gradient, const Matrix& previous) {
  if (gradient.columns() == 1) {
    Matrix direction = gradient;
    return normalize(direction.values()) > 0 ? direction : previous;
  }
  Svd svd = singular_value_decomposition(gradient);
  const Index rank = std::ranges::count_if(svd.values, [&](double s) { return s > 1e-13 * svd.values[0]; });
  if (rank == gradient.columns()) return multiply_transposed(svd.u, svd.v);

  // On G's null space, use the previous iterate less its part in G's range.
  const Matrix range = svd.u.select_columns(index_range(rank));
  for (Index j = rank; j < gradient.columns(); ++j) {
    std::ranges::copy(multiply(previous, svd.v.column(j)), svd.u.column(j).begin());
    orthogonalize(svd.u.column(j), range);
  }
  const Svd completed = singular_value_decomposition(multiply_transposed(svd.u, svd.v));
  return multiply_transposed(completed.u, completed.v);
}

}  // namespace spca
