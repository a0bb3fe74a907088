#include "bounds/parts/major_gram.hpp"

#include <cmath>

#include "methods/common/loadings.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// Looks up Σ − PPᵀ on some ascending variables, for a matrix in which all others are dead and which does not change.
class LookedUpGram final : public GramOperator {
 public:
  LookedUpGram(Indices variables, std::shared_ptr<const Matrix> sigma, Matrix p)
      : variables_(std::move(variables)), sigma_(std::move(sigma)), p_(std::move(p)) {}

  std::shared_ptr<GramOperator> copy() const override { return std::make_shared<LookedUpGram>(*this); }
  bool is_at_hand() const override { return false; }
  double flops_per_entry(const DataMatrix& /*a*/) const override { return 20; }

  Matrix principal(const DataMatrix& a, IndexSpan variables) const override {
    Matrix sigma(std::ssize(variables), 0);
    for_each_column(a, variables, variables, [&](Index /*variable*/, Values entries) { sigma.append(entries); });
    return sigma;
  }

  void for_each_column(const DataMatrix& /*a*/, IndexSpan rows, IndexSpan own,
                       const VisitColumn& visit) const override {
    const Indices places = places_of(rows);
    const Matrix p = p_.transposed().select_columns(places).transposed();
    Vector entries(places.size());
    for (const Index j : places_of(own)) {
      for (std::size_t i = 0; i < places.size(); ++i) entries[i] = (*sigma_)(places[i], j);
      for (Index d = 0; d < p.columns(); ++d) add_scaled(entries, -p_(j, d), p.column(d));
      visit(variables_[j], entries);
    }
  }

  std::vector<SparseVector> top_k_along(const DataMatrix& a, const Matrix& x, const std::vector<SparseVector>& z,
                                        Index k, Signs signs) const override {
    return gram_by_passes()->top_k_along(a, x, z, k, signs);
  }
  std::vector<SparseVector> top_k_of_rows(const DataMatrix& a, IndexSpan rows, Index k) const override {
    return gram_by_passes()->top_k_of_rows(a, rows, k);
  }

 private:
  Indices places_of(IndexSpan some) const {
    Indices places = positions_in(variables_, some);
    if (places.size() != some.size()) throw std::logic_error("a minor variable has no entries of Σ");
    return places;
  }

  Indices variables_;
  std::shared_ptr<const Matrix> sigma_;
  Matrix p_;
};

/// Of a triangle of products, in which the sparser column of each pair counts, and of decoding the columns.
double forming_flops(const DataMatrix& a, Index count) {
  const auto samples = static_cast<double>(a.samples());
  const double of_a_row = static_cast<double>(a.variables()) * a.gram_operator().flops_per_entry(a);
  return static_cast<double>(count) * (0.3 * std::min(of_a_row, samples * static_cast<double>(count)) + 40 * samples) /
         a.comm().size();
}

}  // namespace

bool MajorGram::prepare(double wanted, double needed, Eigensolver& eigensolver, const Deadline& deadline) {
  // Every rank holds Σ whole, and has this many copies while it is summed.
  constexpr Index kCopies = 3;
  if (largest_left_out_ <= std::min(wanted, needed)) return true;
  const Index most = std::min(eigensolver.largest_order(kCopies * a_.comm().size()), a_.live_variables() / 2);
  const SparseVector ranked = ranked_top_k(a_.comm(), {a_.partition().own_range(), own_variances(a_)}, most + 1);
  const auto count_above = [&](double level) {
    return Index{std::ranges::count_if(ranked.values, [&](double variance) { return variance > level; })};
  };
  const Index least = std::max<Index>(count_above(needed), 1);
  if (least > most) return false;
  // It is formed afresh, so it must grow by a good part.
  const Index worthwhile = largest_left_out_ <= needed ? 5 * std::ssize(variables_) / 4 + 1 : least;
  for (Index count = std::clamp(count_above(wanted), least, most); count >= worthwhile; count -= count / 8 + 1) {
    if (!deadline.affords(forming_flops(a_, count), 1)) continue;
    variables_.assign(ranked.indices.begin(), ranked.indices.begin() + count);
    make_set(variables_);
    sigma_.reset();
    sigma_ = std::make_shared<const Matrix>(a_.gram(variables_));
    largest_left_out_ = count < ranked.size() ? ranked.values[count] : 0;
    break;
  }
  return largest_left_out_ <= needed;
}

DataMatrix MajorGram::restricted(const DataMatrix& deflated) const {
  const Index before = a_.local().left().columns();
  Matrix p(std::ssize(variables_), deflated.local().left().columns() - before);
  for (Index i = 0; i < p.rows(); ++i) {
    for (Index d = 0; d < p.columns() && a_.partition().owns(variables_[i]); ++d)
      p(i, d) = deflated.local().right(before + d)[variables_[i] - a_.partition().first()];
  }
  a_.comm().allreduce_sum(p.values());
  Indices minor;
  std::ranges::set_difference(deflated.own_live(), variables_, std::back_inserter(minor));
  DataMatrix majors = deflated;
  majors.exclude(minor);
  majors.set_gram(std::make_shared<LookedUpGram>(variables_, sigma_, std::move(p)));
  return majors;
}

}  // namespace spca
