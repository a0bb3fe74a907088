#include "parallel/eigensolver.hpp"

#include <cmath>

#include "core/memory.hpp"
#include "core/random.hpp"
#include "core/thresholds.hpp"

namespace spca {
namespace {

/// Tests AQ = QΛ and QᵀQ = I on a random mix of the vectors, which costs no more than reading them.
bool holds(const CyclicMatrix& a, const CyclicSpectrum& spectrum) {
  const Indices& own = a.layout().own();
  const Index count = position_in(own, std::ssize(spectrum.values));
  const Matrix& q = spectrum.vectors.own();
  Matrix mixed(a.order(), 2);
  Vector mix;
  for (Index j = 0; j < count; ++j) {
    mix.push_back(1 + KeyedRandom(0).uniform(own[j]));
    add_scaled(mixed.column(0), mix[j], q.column(j));
    add_scaled(mixed.column(1), mix[j] * spectrum.values[own[j]], q.column(j));
  }
  a.layout().comm().allreduce_sum(mixed.values());
  Vector residual = transpose_multiply(a.own(), mixed.column(0));
  add_scaled(residual, -1, select(to_vector(mixed.column(1)), own));
  Vector drift = mix;
  for (Index j = 0; j < count; ++j) drift[j] -= dot(q.column(j), mixed.column(0));
  Vector squares{dot(mix, mix), dot(a.own().values(), a.own().values()), dot(residual, residual), dot(drift, drift)};
  a.layout().comm().allreduce_sum(squares);
  const double allowed = 1e-24 * squares[0];
  return squares[2] <= allowed * squares[1] && squares[3] <= allowed;
}

CyclicSpectrum solve_on_root(const CyclicMatrix& a, EigenRange range) {
  const Communicator& comm = a.layout().comm();
  if (a.layout().holders() > 1) {
    CyclicSpectrum spectrum = solve_on_root(a.in_layout({comm, a.order(), 1}), range);
    Matrix& vectors = spectrum.vectors.own();
    while (comm.is_root() && vectors.columns() < a.order()) vectors.append(Vector(a.order()));
    return {std::move(spectrum.values), spectrum.vectors.in_layout(a.layout())};
  }
  Spectrum found{{}, Matrix(a.order(), 0)};
  comm.agree_on_root([&] {
    if (range == EigenRange::all) {
      found = symmetric_spectrum(a.own());
    } else {
      const Eigenpair pair = top_eigenpair(a.own());
      found = {{pair.value}, Matrix(pair.vector)};
    }
  });
  comm.bcast(found.values);
  return {std::move(found.values), {a.layout(), std::move(found.vectors)}};
}

}  // namespace

CyclicLayout Eigensolver::layout(Index order) const {
  const bool is_shared = choice_ == EigensolverChoice::scalapack ||
                         (choice_ == EigensolverChoice::automatic && order >= thresholds().scalapack_order);
  return {comm_, order, is_shared ? comm_.size() : 1};
}

double Eigensolver::free_bytes() {
  if (!free_bytes_)
    free_bytes_ =
        -comm_.allreduce_max(-std::min(available_node_memory() / comm_.ranks_on_node(), process_memory_limit()));
  return *free_bytes_;
}

Eigensolver Eigensolver::for_team(const Communicator& team) {
  Eigensolver part(team, choice_);
  part.free_bytes_ = free_bytes();
  return part;
}

Index Eigensolver::largest_order(Index matrices) {
  // The solvers count their workspace, which is two of a holder's parts, in 32 bits.
  constexpr double kMostValuesInAPart = 1e9;
  const double part = std::min(free_bytes() / 2 / sizeof(double) / static_cast<double>(matrices), kMostValuesInAPart);
  const auto shared = static_cast<Index>(std::sqrt(part * comm_.size()));
  return std::max(static_cast<Index>(std::sqrt(part * layout(shared).holders())), kAlwaysFits);
}

CyclicSpectrum Eigensolver::solve(const CyclicMatrix& a, EigenRange range) {
  if (choice_ == EigensolverChoice::scalapack || a.layout().holders() > 1) {
    Spectrum own = comm_.transport().cyclic_spectrum(a.layout().shape(), a.own(), range);
    if (!comm_.allreduce_or(own.values.empty())) {
      comm_.bcast_values(own.values);
      CyclicSpectrum spectrum{std::move(own.values), {a.layout(), std::move(own.vectors)}};
      if (holds(a, spectrum)) {
        used_scalapack_ = true;
        return spectrum;
      }
    }
  }
  CyclicSpectrum spectrum = solve_on_root(a, range);
  if (!holds(a, spectrum))
    throw RunError(fmt::format("LAPACK gave a wrong eigenvector at order {}; try another BLAS", a.order()));
  return spectrum;
}

double Eigensolver::ceiling(const CyclicMatrix& a) {
  const double size = a.norm();
  const double candidate = solve(a, EigenRange::top).values[0] + 1e-11 * size;
  return a.is_below(candidate) ? candidate + 1e-11 * size : size;
}

Eigenpair Eigensolver::top(const CyclicMatrix& a) {
  const CyclicSpectrum spectrum = solve(a, EigenRange::top);
  return {spectrum.values[0], to_vector(spectrum.vectors.whole_columns(Indices{0}).values())};
}

Spectrum Eigensolver::all(const Matrix& a) {
  CyclicSpectrum spectrum = all(CyclicMatrix::of_whole(layout(a.rows()), a));
  return {std::move(spectrum.values), spectrum.vectors.whole_columns(index_range(a.rows()))};
}

}  // namespace spca
