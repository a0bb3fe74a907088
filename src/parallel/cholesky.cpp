// Blocked, right-looking Cholesky on the columns where they lie, so that the factor needs no rank that holds it whole.
#include "parallel/cholesky.hpp"

#include "core/checks.hpp"
#include "linalg/lapacke.hpp"

namespace spca {

std::optional<Matrix> own_cholesky_columns(const Communicator& comm, const Partition& partition, const Matrix& c,
                                           double least_pivot) {
  // Enough for BLAS to run at its full speed.
  constexpr int kBlock = 128;
  const int order = narrow<int>(c.rows());
  const int first = narrow<int>(partition.first());
  const int end = first + narrow<int>(partition.count());
  Matrix r(order, end - first);
  for (int j = first; j < end; ++j) {
    std::copy_n(c.column(j).begin(), j, r.column(j - first).begin());
    r(j, j - first) = c(j, j) == 0 ? 1 : c(j, j);
  }
  for (int top = 0; top < order; top += kBlock) {
    const int height = std::min(kBlock, order - top);
    const int bottom = top + height;
    // The block's rows, from its diagonal on, go round twice: for the diagonal block, and once they are solved.
    const auto share_rows = [&](int left, int right) {
      Matrix rows(height, right - left);
      for (int j = std::max(first, left); j < std::min(end, right); ++j)
        std::copy_n(&r(top, j - first), height, rows.column(j - left).begin());
      Indices starts = partition.starts();
      for (Index& start : starts) start = std::clamp<Index>(start, left, right) - left;
      comm.allgather_columns(rows, starts);
      return rows;
    };
    Matrix diagonal = share_rows(top, bottom);
    bool fails = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', height, diagonal.data(), height) != 0;
    for (int i = 0; i < height; ++i) fails |= !(square(diagonal(i, i)) >= least_pivot);
    if (comm.allreduce_or(fails)) return std::nullopt;
    for (int j = std::max(first, top); j < std::min(end, bottom); ++j)
      std::copy_n(diagonal.column(j - top).begin(), j - top + 1, &r(top, j - first));
    const int left = std::max(first, bottom);
    if (left < end) {
      cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, CblasTrans, CblasNonUnit, height, end - left, 1,
                  diagonal.data(), height, &r(top, left - first), order);
    }
    const Matrix solved = share_rows(bottom, order);
    for (int strip = left; strip < end; strip += kBlock) {
      const int width = std::min(kBlock, end - strip);
      cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, strip + width - bottom, width, height, -1, solved.data(),
                  height, solved.column(strip - bottom).data(), height, 1, &r(bottom, strip - first), order);
    }
  }
  // The strips have reached a little below the diagonal.
  for (int j = first; j < end; ++j) std::ranges::fill(r.column(j - first).subspan(j + 1), 0);
  return r;
}

}  // namespace spca
