#include "methods/search/support_rule.hpp"

#include <algorithm>
#include <array>

#include "methods/search/unit_rule.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

Matrix joined_x(Climbers climbers) {
  const Matrix& first = climbers[0]->x;
  Vector values;
  values.reserve(first.values().size() * climbers.size());
  for (const Climber* climber : climbers)
    values.insert(values.end(), climber->x.values().begin(), climber->x.values().end());
  return Matrix::taking(first.rows(), first.columns() * std::ssize(climbers), std::move(values));
}

/// Any k variables. Its pass is fused and screened, and never holds all the products.
class LargestVariables final : public SupportRule {
 public:
  explicit LargestVariables(RuleTerms terms) : terms_(std::move(terms)) {}

  Support keep(const Matrix& products, IndexSpan /*held*/) const override {
    Vector allowed = to_vector(products.values());
    for (double& product : allowed) product = terms_.signs == Signs::any ? product : std::max(product, 0.0);
    return {{top_k(terms_.comm, allowed, terms_.partition.first(), terms_.k)}};
  }

  std::vector<Support> step(const DataMatrix& a, Climbers climbers) const override {
    std::vector<SparseVector> z;
    for (const Climber* climber : climbers) z.push_back(climber->loadings[0]);
    std::vector<Support> kept;
    for (SparseVector& loading : a.gram_operator().top_k_along(a, joined_x(climbers), z, terms_.k, terms_.signs))
      kept.emplace_back().loadings.push_back(std::move(loading));
    return kept;
  }

  Exchanges exchanges() const override { return Exchanges::of_variables; }

 private:
  RuleTerms terms_;
};

struct RuleRow {
  bool (*applies)(const RuleTerms&);
  std::unique_ptr<SupportRule> (*make)(const RuleTerms&);
};

template <class Rule>
std::unique_ptr<SupportRule> make_rule(const RuleTerms& terms) {
  return std::make_unique<Rule>(terms);
}

constexpr auto kRules = std::to_array<RuleRow>({
    {[](const RuleTerms& terms) { return terms.is_panel || !terms.constraints.empty(); }, make_rule<UnitRule>},
    {[](const RuleTerms& /*terms*/) { return true; }, make_rule<LargestVariables>},
});

}  // namespace

std::vector<Support> SupportRule::step(const DataMatrix& a, Climbers climbers) const {
  // 134 MB on each rank.
  constexpr Index kMostProducts = Index{1} << 24;
  const Index dimensions = climbers[0]->x.columns();
  const Index at_once = std::max<Index>(kMostProducts * a.comm().size() / a.variables() / dimensions, 1);
  std::vector<Support> kept;
  for (Index first = 0; first < std::ssize(climbers); first += at_once) {
    const Climbers some = climbers.subspan(first, std::min(at_once, std::ssize(climbers) - first));
    const Matrix x = joined_x(some);
    Matrix products = a.transpose_times(x, a.partition().own_range());
    for (Index l = 0; l < x.columns(); ++l) {
      const double length = norm(x.column(l));
      for (Index i = 0; i < products.rows(); ++i) {
        if (length == 0 || a.local().is_rounding_error(i, products(i, l) / length)) products(i, l) = 0;
      }
    }
    for (Index c = 0; c < std::ssize(some); ++c)
      kept.push_back(keep(products.select_columns(index_range(dimensions, c * dimensions)), some[c]->units));
  }
  return kept;
}

std::unique_ptr<SupportRule> support_rule(const RuleTerms& terms) {
  return std::ranges::find_if(kRules, [&](const RuleRow& row) { return row.applies(terms); })->make(terms);
}

}  // namespace spca
