#include "matrix/known_gram.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/combination.hpp"
#include "matrix/gram_products.hpp"
#include "matrix/screened_products.hpp"
#include "parallel/teams.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Σ is not used for a vector whose parts are more than this many times as long as it is.
constexpr double kMostCancellation = 100;

double sparse_dot(const SparseVector& z, Values dense) {
  double total = 0;
  for (Index j = 0; j < z.size(); ++j) total += z.values[j] * dense[z.indices[j]];
  return total;
}

Vector on_all_variables(const DataMatrix& a, Values own_values) {
  Vector all(a.variables());
  std::ranges::copy(own_values, all.begin() + a.partition().first());
  a.comm().allreduce_sum(all);
  return all;
}

/// Σ = DCD − LRᵀ. Copies share C; D is diagonal, and LRᵀ holds the deflations. An entry is off by a share of its two
/// variables' sizes, where a size is the largest norm that the column has had.
class KnownGram final : public GramOperator {
 public:
  KnownGram(Matrix correlation, Vector lengths)
      : correlation_(std::make_shared<const Matrix>(std::move(correlation))),
        lengths_(std::move(lengths)),
        sizes_(lengths_) {}

  std::shared_ptr<GramOperator> copy() const override { return std::make_shared<KnownGram>(*this); }
  bool is_at_hand() const override { return true; }

  Matrix principal(const DataMatrix& a, IndexSpan variables) const override {
    Matrix sigma = look_up(variables);
    Indices places = index_range(sigma.rows());
    std::erase_if(places, [&](Index j) { return !std::ranges::binary_search(unresolved_, variables[j]); });
    if (places.empty()) return sigma;
    const Matrix measured = cross_products(a, variables, select(Indices(variables.begin(), variables.end()), places));
    for (Index l = 0; l < measured.columns(); ++l) {
      for (Index i = 0; i < sigma.rows(); ++i) sigma(i, places[l]) = sigma(places[l], i) = measured(i, l);
    }
    return sigma;
  }

  void for_each_column(const DataMatrix& a, IndexSpan rows, IndexSpan own, const VisitColumn& visit) const override {
    if (!unresolved_.empty()) return gram_by_passes()->for_each_column(a, rows, own, visit);
    const Matrix left = left_rows(rows);
    const Vector lengths = select(lengths_, rows);
    Vector entries(rows.size());
    for (const Index j : own) {
      for (Index i = 0; i < std::ssize(rows); ++i) entries[i] = (*correlation_)(rows[i], j) * lengths[i] * lengths_[j];
      for (Index d = 0; d < left.columns(); ++d) add_scaled(entries, -right_(j, d), left.column(d));
      visit(j, entries);
    }
  }

  double flops_per_entry(const DataMatrix& /*a*/) const override { return 20; }

  std::vector<SparseVector> top_k_along(const DataMatrix& a, const Matrix& x, const std::vector<SparseVector>& z,
                                        Index k, Signs signs) const override {
    const std::vector<SparseVector> whole = replicate(a.comm(), z);
    // A pass shares each column among its lanes, so it is the quicker way for a z that is not sparse.
    const Index most_nonzeros = std::max<Index>(64, a.samples() / 4);
    return top_k_of(a, x, x.columns(), k, signs, [&](Index l) {
      const double length = whole[l].size() <= most_nonzeros ? resolved_length(whole[l]) : 0;
      Lane lane{length > 0 ? whole[l] : SparseVector(), std::sqrt(kernels::quick_dot(x.column(l), x.column(l)))};
      scale(lane.z.values, lane.length / length);
      return lane;
    });
  }

  std::vector<SparseVector> top_k_of_rows(const DataMatrix& a, IndexSpan rows, Index k) const override {
    return top_k_of(a, unresolved_.empty() ? Matrix() : a.gather(rows), std::ssize(rows), k, Signs::any, [&](Index l) {
      const bool is_resolved = !std::ranges::binary_search(unresolved_, rows[l]);
      return Lane{is_resolved ? SparseVector{{rows[l]}, {1}} : SparseVector(), norms_[rows[l]]};
    });
  }

  // (A − uvᵀ)ᵀ(A − uvᵀ) = Σ − vgᵀ − gvᵀ, with g = Aᵀu − ½‖u‖²v.
  void subtract(const DataMatrix& a, Values u, const SparseVector& v) override {
    Vector own(a.partition().count());
    for (Index j = 0; j < v.size(); ++j) own[v.indices[j] - a.partition().first()] = v.values[j];
    const Vector whole = on_all_variables(a, own);
    Vector g = on_all_variables(a, a.transpose_times(u));
    add_scaled(g, -dot(u, u) / 2, whole);
    take_away(whole, g);
    take_away(g, whole);
  }

  void project_out(const DataMatrix& a, Values own_products) override {
    const Vector whole = on_all_variables(a, own_products);
    take_away(whole, whole);
  }

  void rescale(const DataMatrix& a, Values own_factors) override {
    const Vector factors = on_all_variables(a, own_factors);
    for (Index i = 0; i < std::ssize(factors); ++i) {
      lengths_[i] *= factors[i];
      sizes_[i] *= factors[i];
      for (Index d = 0; d < left_.columns(); ++d) {
        left_(i, d) *= factors[i];
        right_(i, d) *= factors[i];
      }
    }
  }

  // A norm of 0 makes its row and column exactly zero.
  void follow_norms(const DataMatrix& a) override {
    norms_ = on_all_variables(a, a.local().norms());
    unresolved_.clear();
    for (Index i = 0; i < std::ssize(norms_); ++i) {
      if (norms_[i] == 0) {
        lengths_[i] = sizes_[i] = 0;
        for (Index d = 0; d < left_.columns(); ++d) left_(i, d) = right_(i, d) = 0;
      }
      sizes_[i] = std::max(sizes_[i], norms_[i]);
      if (sizes_[i] > kMostCancellation * norms_[i]) unresolved_.push_back(i);
    }
  }

 private:
  /// x = Az, and ‖x‖. An empty z says that Σ cannot give Aᵀx.
  struct Lane {
    SparseVector z;
    double length;
  };
  struct Top {
    SparseVector entries;
    bool is_known = false;

    void fields(auto& visit) { visit(entries, is_known); }
  };

  /// Σ ← Σ − lrᵀ.
  void take_away(Values l, Values r) {
    left_.append(l);
    right_.append(r);
  }

  /// ‖Az‖, or 0 where cancellation would cost Σz its digits.
  double resolved_length(const SparseVector& z) const {
    SparseVector stretched = z;
    double parts = 0;
    for (Index j = 0; j < z.size(); ++j) {
      stretched.values[j] *= lengths_[z.indices[j]];
      parts += std::abs(z.values[j]) * sizes_[z.indices[j]];
    }
    double form = 0;
    for (Index j = 0; j < z.size(); ++j)
      form += stretched.values[j] * sparse_dot(stretched, correlation_->column(z.indices[j]));
    for (Index d = 0; d < left_.columns(); ++d)
      form -= sparse_dot(z, left_.column(d)) * sparse_dot(z, right_.column(d));
    return form > square(parts / kMostCancellation) ? std::sqrt(form) : 0;
  }

  Vector times(const SparseVector& z) const {
    std::vector<kernels::Term> terms;
    for (Index j = 0; j < z.size(); ++j)
      terms.push_back({correlation_->column(z.indices[j]).data(), z.values[j] * lengths_[z.indices[j]]});
    Vector product(lengths_.size());
    kernels::add_combination(terms, product);
    scale_each(product, lengths_);
    terms.clear();
    for (Index d = 0; d < left_.columns(); ++d)
      terms.push_back({left_.column(d).data(), -sparse_dot(z, right_.column(d))});
    kernels::add_combination(terms, product);
    return product;
  }

  Matrix left_rows(IndexSpan variables) const {
    Matrix left(std::ssize(variables), left_.columns());
    for (Index d = 0; d < left.columns(); ++d) {
      for (Index i = 0; i < left.rows(); ++i) left(i, d) = left_(variables[i], d);
    }
    return left;
  }

  Matrix look_up(IndexSpan variables) const {
    Matrix sigma = correlation_->principal(variables);
    const Index order = sigma.rows();
    const Matrix left = left_rows(variables);
    for (Index j = 0; j < order; ++j) {
      for (Index i = j; i < order; ++i) sigma(i, j) *= lengths_[variables[i]] * lengths_[variables[j]];
      for (Index d = 0; d < left.columns(); ++d)
        add_scaled(sigma.column(j).subspan(j), -right_(variables[j], d), left.column(d).subspan(j));
    }
    mirror_lower(sigma);
    return sigma;
  }

  /// top_products of x. Each lane is a task of one rank, which needs no message. x itself is read only for unresolved
  /// variables, and for lanes whose z is empty.
  std::vector<SparseVector> top_k_of(const DataMatrix& a, const Matrix& x, Index lanes, Index k, Signs signs,
                                     const std::function<Lane(Index)>& lane_of) const {
    const Indices own = a.partition().owned(unresolved_);
    const Matrix own_measured = own.empty() ? Matrix() : a.transpose_times(x, own).transposed();
    const Vector measured = unresolved_.empty() ? Vector() : a.comm().allgatherv(to_vector(own_measured.values()));
    const std::vector<Top> tops = share_tasks(a.comm(), a.execution().threads, lanes, [&](Index l) {
      const auto [z, length] = lane_of(l);
      if (z.size() == 0) return Top{};
      Vector products = times(z);
      for (Index j = 0; j < std::ssize(unresolved_); ++j) products[unresolved_[j]] = measured[j * lanes + l];
      Candidates candidates(k);
      double floor = 0;
      for (Index i = 0; i < std::ssize(products); ++i) {
        if (std::abs(products[i]) <= floor || (signs == Signs::nonnegative && products[i] < 0)) continue;
        if (!is_rounding_error(products[i] / length, norms_[i], sizes_[i])) candidates.offer(i, products[i]);
        floor = candidates.floor();
      }
      return Top{top_k({}, candidates.take(), k), true};
    });
    std::vector<SparseVector> lists;
    Indices empty_lanes;
    for (const Top& top : tops) {
      if (!top.is_known) empty_lanes.push_back(std::ssize(lists));
      lists.push_back(a.partition().part_of(top.entries));
    }
    if (empty_lanes.empty()) return lists;
    std::vector<SparseVector> passed = top_products(a, x.select_columns(empty_lanes), k, signs);
    for (std::size_t j = 0; j < passed.size(); ++j) lists[empty_lanes[j]] = std::move(passed[j]);
    return lists;
  }

  // These run over all the variables.
  std::shared_ptr<const Matrix> correlation_;
  Vector lengths_;
  Matrix left_;
  Matrix right_;
  Vector norms_;
  Vector sizes_;
  Indices unresolved_;  ///< The live variables that deflation has left too small for Σ to resolve, ascending.
};

}  // namespace

std::shared_ptr<GramOperator> known_gram(Matrix correlation, Vector lengths) {
  return std::make_shared<KnownGram>(std::move(correlation), std::move(lengths));
}

}  // namespace spca
