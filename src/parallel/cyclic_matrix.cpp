#include "parallel/cyclic_matrix.hpp"

#include <cmath>

#include "core/checks.hpp"
#include "core/thresholds.hpp"

namespace spca {
namespace {

/// How many columns of this length travel at a time.
Index columns_per_message(Index order) { return std::max<Index>(thresholds().gathered_values / order, 4); }

CyclicShape shape_for(Index order, int most_holders) {
  const int block = order >= 128 ? 32 : 4;
  return {narrow<int>(order), block, std::clamp(narrow<int>(order) / block / 2, 1, most_holders)};
}

}  // namespace

CyclicLayout::CyclicLayout(Communicator comm, Index order, int most_holders)
    : comm_(std::move(comm)),
      shape_(shape_for(order, std::min(most_holders, comm_.size()))),
      own_(columns_of(comm_.rank())) {}

Indices CyclicLayout::columns_of(int rank) const {
  Indices columns;
  const Index block = shape_.block;
  for (Index first = rank * block; rank < holders() && first < order(); first += holders() * block) {
    for (Index j = first; j < std::min(first + block, order()); ++j) columns.push_back(j);
  }
  return columns;
}

Matrix CyclicLayout::dealt(const Matrix& whole) const {
  Matrix rows(std::ssize(own_), whole.columns());
  for (Index j = 0; j < rows.columns(); ++j) {
    for (Index i = 0; i < rows.rows(); ++i) rows(i, j) = whole(own_[i], j);
  }
  return rows;
}

Matrix CyclicLayout::whole(const Matrix& dealt) const {
  if (comm_.size() == 1) return dealt;
  const Index count = dealt.columns();
  std::vector<Indices> rows;
  Indices starts{0};
  for (int rank = 0; rank < comm_.size(); ++rank)
    starts.push_back(starts.back() + std::ssize(rows.emplace_back(columns_of(rank))));
  Matrix parts(count, order());
  std::ranges::copy(dealt.values(), parts.data() + starts[comm_.rank()] * count);
  comm_.allgather_columns(parts, starts);
  Matrix all(order(), count);
  const double* value = parts.data();
  for (const Indices& theirs : rows) {
    for (Index j = 0; j < count; ++j) {
      for (const Index i : theirs) all(i, j) = *value++;
    }
  }
  return all;
}

void CyclicLayout::for_each_whole(const Matrix& dealt, const std::function<void(Index, const Matrix&)>& visit) const {
  const Index step = columns_per_message(2 * order());
  for (Index first = 0; first < dealt.columns(); first += step)
    visit(first, whole(dealt.select_columns(index_range(std::min(step, dealt.columns() - first), first))));
}

CyclicMatrix CyclicMatrix::of_whole(const CyclicLayout& layout, const Matrix& whole) {
  return layout.own().empty() ? CyclicMatrix(layout) : CyclicMatrix(layout, whole.select_columns(layout.own()));
}

void CyclicMatrix::add_to_diagonal(double value) {
  for (Index j = 0; j < own_.columns(); ++j) diagonal(j) += value;
}

double CyclicMatrix::norm() const { return std::sqrt(layout_.comm().allreduce_sum(dot(own_.values(), own_.values()))); }

void CyclicMatrix::for_each_part(const std::function<void(IndexSpan, const Matrix&)>& visit) const {
  const Communicator& comm = layout_.comm();
  if (comm.size() == 1) return visit(layout_.own(), own_);
  for (int holder = 0; holder < layout_.holders(); ++holder) {
    const Indices columns = layout_.columns_of(holder);
    Matrix part = holder == comm.rank() ? own_ : Matrix(order(), std::ssize(columns));
    comm.transport().bcast(part.data(), part.values().size_bytes(), holder);
    visit(columns, part);
  }
}

Matrix CyclicMatrix::whole_columns(IndexSpan chosen) const {
  Matrix columns(order(), std::ssize(chosen));
  for (Index j = 0; j < columns.columns(); ++j) {
    if (std::ranges::binary_search(layout_.own(), chosen[j]))
      std::ranges::copy(own_.column(position_in(layout_.own(), chosen[j])), columns.column(j).begin());
  }
  layout_.holders() == 1 ? layout_.comm().bcast_values(columns.values())
                         : layout_.comm().allreduce_sum(columns.values());
  return columns;
}

CyclicMatrix CyclicMatrix::in_layout(const CyclicLayout& other) const {
  CyclicMatrix moved(other);
  for_each_part([&](IndexSpan columns, const Matrix& part) {
    for (Index j = 0; j < part.columns(); ++j) {
      if (std::ranges::binary_search(other.own(), columns[j]))
        std::ranges::copy(part.column(j), moved.own_.column(position_in(other.own(), columns[j])).begin());
    }
  });
  return moved;
}

Matrix CyclicMatrix::times(const Matrix& x) const {
  if (layout_.comm().size() == 1) return multiply(own_, x);
  const Matrix rows_of_x = x.transposed();
  Matrix product(order(), x.columns());
  for_each_part([&](IndexSpan columns, const Matrix& part) {
    if (x.columns() > 0) add_product_with_transpose(product, 1, part, rows_of_x.select_columns(columns));
  });
  return product;
}

Matrix CyclicMatrix::transpose_times(const Matrix& x) const {
  if (layout_.comm().size() == 1) return transpose_multiply(own_, x);
  Matrix product(order(), x.columns());
  for_each_part([&](IndexSpan columns, const Matrix& part) {
    const Matrix rows = transpose_multiply(part, x);
    for (Index j = 0; j < rows.columns(); ++j) {
      for (Index i = 0; i < rows.rows(); ++i) product(columns[i], j) = rows(i, j);
    }
  });
  return product;
}

Matrix CyclicMatrix::transpose_times_dealt(const Matrix& x) const {
  Matrix product(own_.columns(), x.columns());
  layout_.for_each_whole(x, [&](Index first, const Matrix& columns) {
    const Matrix some = transpose_multiply(own_, columns);
    std::ranges::copy(some.values(), product.data() + first * product.rows());
  });
  return product;
}

Vector CyclicMatrix::transpose_times(Values x) const {
  return to_vector(layout_.whole(Matrix(transpose_multiply(own_, x))).values());
}

void CyclicMatrix::add_product(double factor, const Matrix& left, const Matrix& right) {
  layout_.for_each_whole(left, [&](Index first, const Matrix& columns) {
    add_product_with_transpose(own_, factor, columns, right.select_columns(index_range(columns.columns(), first)));
  });
}

void CyclicMatrix::add_sum(const AddTerm& add_term) {
  const Communicator& comm = layout_.comm();
  if (comm.size() == 1) {
    add_term(0, own_);
    return mirror_lower(own_);
  }
  const Indices& own = layout_.own();
  for (Index first = 0, width = 0; first < order(); first += width) {
    width = std::min(columns_per_message(order() - first), order() - first);
    Matrix panel(order() - first, width);
    add_term(first, panel);
    comm.allreduce_sum(panel.values());
    // An own column meets the panel in a row up to the diagonal, and in a column from there on.
    for (Index j = position_in(own, first); j < own_.columns(); ++j) {
      const Index at = own[j] - first;
      for (Index l = 0; l < std::min(at, width); ++l) own_(first + l, j) += panel(at, l);
      if (at < width) add_scaled(own_.column(j).subspan(own[j]), 1, panel.column(at).subspan(at));
    }
  }
}

void CyclicMatrix::add_sum(const Matrix& left, const Matrix& right) {
  add_sum([&](Index first, Matrix& panel) { add_lower_panel(panel, left, right, first); });
}

void CyclicMatrix::symmetrize() {
  const Communicator& comm = layout_.comm();
  if (layout_.holders() == 1) {
    if (comm.is_root()) spca::symmetrize(own_);
    return;
  }
  Vector outgoing;
  outgoing.reserve(own_.values().size());
  std::vector<int> counts;
  for (int rank = 0; rank < comm.size(); ++rank) {
    const Indices theirs = layout_.columns_of(rank);
    for (Index j = 0; j < own_.columns(); ++j) {
      for (const Index i : theirs) outgoing.push_back(own_(i, j));
    }
    counts.push_back(narrow<int>(std::ssize(theirs) * own_.columns()));
  }
  Matrix arrived(own_.columns(), order());
  comm.transport().alltoallv(outgoing.data(), counts, sizeof(double), [&](Index) -> void* { return arrived.data(); });
  // A holder's columns arrive together, so its rows here stay in the cache.
  for (Index rank = 0, first = 0; rank < layout_.holders(); ++rank) {
    const Indices theirs = layout_.columns_of(static_cast<int>(rank));
    for (Index j = 0; j < own_.columns(); ++j) {
      for (Index i = 0; i < std::ssize(theirs); ++i)
        own_(theirs[i], j) = (own_(theirs[i], j) + arrived(j, first + i)) / 2;
    }
    first += std::ssize(theirs);
  }
}

bool CyclicMatrix::factors_below(double level) {
  const Communicator& comm = layout_.comm();
  const Indices& own = layout_.own();
  Vector saved;
  for (Index j = 0; j < own_.columns(); ++j) saved.push_back(diagonal(j));
  scale(own_.values(), -1);
  add_to_diagonal(level);
  const bool has_factor = layout_.holders() > 1 ? comm.transport().cyclic_cholesky(layout_.shape(), own_)
                                                : own.empty() || factor_upper_triangle(own_);
  if (!comm.allreduce_or(!has_factor || !std::isfinite(sum(own_.values())))) return true;
  // The factor has left the lower triangle alone.
  for (Index j = 0; j < own_.columns(); ++j) {
    std::ranges::fill(own_.column(j).first(own[j]), 0);
    scale(own_.column(j), -2);
    diagonal(j) = saved[j];
  }
  symmetrize();
  return false;
}

}  // namespace spca
