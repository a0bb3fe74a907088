#include "parallel/mpi/scalapack.hpp"

#include <array>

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
void pdpotrf_(const char* uplo, const int* n, double* a, const int* ia, const int* ja, const int* desc_a, int* info,
              std::size_t);
}

namespace spca::scalapack {
namespace {

constexpr int kFirst = 1;

/// One row of the holders. The other ranks take part only in making it.
class Grid {
 public:
  Grid(MPI_Comm comm, const CyclicShape& shape) : system_(Csys2blacs_handle(comm)) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    is_member_ = rank < shape.holders;
    int context = system_;
    Cblacs_gridinit(&context, "Row", 1, shape.holders);
    descriptor_ = {1, context, shape.order, shape.order, shape.block, shape.block, 0, 0, shape.order};
  }
  ~Grid() {
    if (is_member_) Cblacs_gridexit(descriptor_[1]);
    Cfree_blacs_system_handle(system_);
  }
  Grid(const Grid&) = delete;
  Grid& operator=(const Grid&) = delete;

  bool is_member() const { return is_member_; }
  const int* descriptor() const { return descriptor_.data(); }

 private:
  int system_;
  bool is_member_ = false;
  std::array<int, 9> descriptor_{};
};

}  // namespace

// The top pair comes from pdsyevx, because pdsyevr can report success with a wrong vector.
Spectrum cyclic_spectrum(MPI_Comm comm, const CyclicShape& shape, Matrix own, EigenRange range) {
  const Grid grid(comm, shape);
  const int* desc = grid.descriptor();
  const int n = shape.order;
  const double zero = 0;
  Vector values(n);
  Matrix z(own.rows(), own.columns());
  std::vector<int> failed(n);
  std::vector<int> clusters(2 * shape.holders + 2);
  Vector gaps(shape.holders);
  Vector work(3 * n + 8);
  std::vector<int> integers(8);
  int found = 1;
  int vectors = 1;
  int info = 0;
  const auto call = [&](int work_size, int integer_size) {
    if (range == EigenRange::all) {
      pdsyevd_("V", "L", &n, own.data(), &kFirst, &kFirst, desc, values.data(), z.data(), &kFirst, &kFirst, desc,
               work.data(), &work_size, integers.data(), &integer_size, &info, 1, 1);
    } else {
      pdsyevx_("V", "I", "L", &n, own.data(), &kFirst, &kFirst, desc, &zero, &zero, &n, &n, &zero, &found, &vectors,
               values.data(), &zero, z.data(), &kFirst, &kFirst, desc, work.data(), &work_size, integers.data(),
               &integer_size, failed.data(), clusters.data(), gaps.data(), &info, 1, 1, 1);
    }
  };
  if (grid.is_member()) {
    call(-1, -1);
    // The sizes that the query gives can be too small.
    work.resize(static_cast<std::size_t>(work[0]) + 128 * own.rows() + 8192);
    integers.resize(integers[0] + 16 * own.rows() + 64);
    call(narrow<int>(work.size()), narrow<int>(integers.size()));
  }
  if (info != 0 || found != 1 || vectors != 1) return {};
  if (range == EigenRange::top) values.resize(1);
  return {std::move(values), std::move(z)};
}

// A block of the upper triangle's rows is spread over all the holders, so they share the triangular solves too.
bool cyclic_cholesky(MPI_Comm comm, const CyclicShape& shape, Matrix& own) {
  const Grid grid(comm, shape);
  int info = 0;
  if (grid.is_member()) pdpotrf_("U", &shape.order, own.data(), &kFirst, &kFirst, grid.descriptor(), &info, 1);
  return info == 0;
}

}  // namespace spca::scalapack
