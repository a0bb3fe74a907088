#include "parallel/mpi/scalapack.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/checks.hpp"

// ScaLAPACK and BLACS come with no C header.
extern "C" {
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int* context, const char* order, int rows, int columns);
void Cblacs_gridexit(int context);
void pdsyevx_(const char* job, const char* range, const char* uplo, const int* n, double* a, const int* ia,
              const int* ja, const int* desc_a, const double* vl, const double* vu, const int* il, const int* iu,
              const double* abstol, int* found, int* vectors, double* w, const double* orfac, double* z, const int* iz,
              const int* jz, const int* desc_z, double* work, const int* lwork, int* iwork, const int* liwork,
              int* failed, int* clusters, double* gaps, int* info, std::size_t, std::size_t, std::size_t);
void pdsyevd_(const char* job, const char* uplo, const int* n, double* a, const int* ia, const int* ja,
              const int* desc_a, double* w, double* z, const int* iz, const int* jz, const int* desc_z, double* work,
              const int* lwork, int* iwork, const int* liwork, int* info, std::size_t, std::size_t);
}

namespace spca {
namespace {

/// A block-cyclic layout on the first ranks. Each grid row and column has at least two blocks, since tiny matrices
/// have hung on large grids. The other ranks take part only in making the grid.
class Grid {
 public:
  Grid(const Communicator& comm, MPI_Comm handle, Index order)
      : order_(narrow<int>(order)),
        block_(order >= 128 ? 32 : 4),
        system_(Csys2blacs_handle(handle)),
        context_(system_) {
    const int most = std::max(order_ / block_ / 2, 1);
    const int rows = std::min(static_cast<int>(std::sqrt(comm.size())), most);
    const int columns = std::min(comm.size() / rows, most);
    size_ = rows * columns;
    is_member_ = comm.rank() < size_;
    Cblacs_gridinit(&context_, "Row", rows, columns);
    for (int i = 0; is_member_ && i < order_; ++i) {
      if (i / block_ % rows == comm.rank() / columns) own_rows_.push_back(i);
      if (i / block_ % columns == comm.rank() % columns) own_columns_.push_back(i);
    }
  }
  ~Grid() {
    if (is_member_) Cblacs_gridexit(context_);
    Cfree_blacs_system_handle(system_);
  }
  Grid(const Grid&) = delete;
  Grid& operator=(const Grid&) = delete;

  bool is_member() const { return is_member_; }
  int size() const { return size_; }
  std::array<int, 9> descriptor() const {
    return {1, context_, order_, order_, block_, block_, 0, 0, narrow<int>(own_rows_.size())};
  }

  Matrix own_part(const Matrix& whole) const {
    Matrix part(std::ssize(own_rows_), std::ssize(own_columns_));
    for (Index j = 0; j < part.columns(); ++j) {
      for (Index i = 0; i < part.rows(); ++i) part(i, j) = whole(own_rows_[i], own_columns_[j]);
    }
    return part;
  }

  /// Copies this rank's entries of the leading columns into `whole`.
  void place(const Matrix& part, Matrix& whole) const {
    for (Index j = 0; j < part.columns() && own_columns_[j] < whole.columns(); ++j) {
      for (Index i = 0; i < part.rows(); ++i) whole(own_rows_[i], own_columns_[j]) = part(i, j);
    }
  }

 private:
  int order_;
  int block_;
  int system_;
  int context_;
  int size_ = 0;
  bool is_member_ = false;
  Indices own_rows_;
  Indices own_columns_;
};

/// The top pair comes from pdsyevx, because pdsyevr can report success with a wrong vector.
bool solve_on_grid(const Grid& grid, const Matrix& whole, EigenRange range, Vector& values, Matrix& z) {
  const int n = narrow<int>(whole.rows());
  const int first = 1;
  const double zero = 0;
  const auto descriptor = grid.descriptor();
  const int* desc = descriptor.data();
  Matrix a = grid.own_part(whole);
  z = Matrix(a.rows(), a.columns());
  std::vector<int> failed(n);
  std::vector<int> clusters(2 * grid.size() + 2);
  Vector gaps(grid.size());
  Vector work(3 * n + 8);
  std::vector<int> integers(8);
  int found = 1;
  int vectors = 1;
  int info = 0;
  const auto call = [&](int work_size, int integer_size) {
    if (range == EigenRange::all) {
      pdsyevd_("V", "L", &n, a.data(), &first, &first, desc, values.data(), z.data(), &first, &first, desc, work.data(),
               &work_size, integers.data(), &integer_size, &info, 1, 1);
    } else {
      pdsyevx_("V", "I", "L", &n, a.data(), &first, &first, desc, &zero, &zero, &n, &n, &zero, &found, &vectors,
               values.data(), &zero, z.data(), &first, &first, desc, work.data(), &work_size, integers.data(),
               &integer_size, failed.data(), clusters.data(), gaps.data(), &info, 1, 1, 1);
    }
  };
  call(-1, -1);
  // The sizes that the query gives can be too small.
  work.resize(static_cast<std::size_t>(work[0]) + 128 * whole.rows() + 8192);
  integers.resize(integers[0] + 16 * whole.rows() + 64);
  call(narrow<int>(work.size()), narrow<int>(integers.size()));
  return info == 0 && found == 1 && vectors == 1;
}

}  // namespace

std::optional<Spectrum> scalapack_spectrum(const Communicator& comm, MPI_Comm handle, const Matrix& a,
                                           EigenRange range) {
  const Grid grid(comm, handle, a.rows());
  Spectrum spectrum{Vector(a.rows()), Matrix(a.rows(), range == EigenRange::all ? a.rows() : 1)};
  bool failed = false;
  if (grid.is_member()) {
    Matrix z;
    failed = !solve_on_grid(grid, a, range, spectrum.values, z);
    grid.place(z, spectrum.vectors);
  }
  if (comm.allreduce_or(failed)) return std::nullopt;
  spectrum.values.resize(spectrum.vectors.columns());
  comm.bcast_values(spectrum.values);
  comm.allreduce_sum(spectrum.vectors.values());
  return spectrum;
}

}  // namespace spca
