#include "methods/common/lars.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/ties.hpp"

namespace spca {
namespace {

/// G = LLᵀ on the active variables, a row at a time.
class ActiveSet {
 public:
  explicit ActiveSet(const Matrix& gram) : gram_(gram) {}

  const Indices& members() const { return members_; }

  void add(Index variable) {
    Vector row;
    for (const Index member : members_) row.push_back(gram_(member, variable));
    forward(row);
    row.push_back(std::sqrt(std::max(gram_(variable, variable) - dot(row, row), 1e-15 * gram_(variable, variable))));
    rows_.push_back(std::move(row));
    members_.push_back(variable);
  }

  void remove(Index place) {
    const Indices later(members_.begin() + place + 1, members_.end());
    members_.resize(place);
    rows_.resize(place);
    for (const Index variable : later) add(variable);
  }

  Vector solve_for(Vector b) const {
    forward(b);
    for (Index i = std::ssize(b) - 1; i >= 0; --i) {
      b[i] /= rows_[i][i];
      add_scaled(b, -b[i], Values(rows_[i]).first(i));
    }
    return b;
  }

 private:
  void forward(Vector& b) const {
    for (std::size_t i = 0; i < b.size(); ++i) b[i] = (b[i] - dot(Values(rows_[i]).first(i), b)) / rows_[i][i];
  }

  const Matrix& gram_;
  Indices members_;
  std::vector<Vector> rows_;
};

}  // namespace

LassoPoint lars(const Matrix& gram, Values c, Index k, double lowest_level) {
  const Index order = std::ssize(c);
  LassoPoint point{Vector(order)};
  Vector residual = to_vector(c);
  for (const double value : c) point.level = std::max(point.level, std::abs(value));
  const double tie = kTieTolerance * point.level;
  ActiveSet active(gram);
  std::vector<bool> is_active(order);
  for (Index event = 0; event < 20 * order + 20 && point.level > lowest_level; ++event) {
    Vector signs;
    for (const Index i : active.members()) signs.push_back(std::copysign(1.0, residual[i]));
    const Vector direction = active.solve_for(signs);
    Vector slope(order);
    for (std::size_t m = 0; m < direction.size(); ++m)
      add_scaled(slope, direction[m], gram.column(active.members()[m]));

    // The level falls by `step`, to where an outsider's residual meets it or a member's weight reaches 0.
    double step = point.level - lowest_level;
    Index entering = -1;
    Index leaving = -1;
    for (Index i = 0; i < order; ++i) {
      for (const double side : {1.0, -1.0}) {
        const double closing = 1 - side * slope[i];
        const double gap = point.level - side * residual[i];
        if (is_active[i] || closing <= 0) continue;
        const double meets = gap <= tie ? 0 : gap / closing;
        if (meets < step - tie) std::tie(step, entering) = std::pair(meets, i);
      }
    }
    for (Index m = 0; m < std::ssize(direction); ++m) {
      const double empties = -point.weights[active.members()[m]] / direction[m];
      if (empties > 0 && empties < step) std::tie(step, leaving) = std::pair(empties, m);
    }
    for (std::size_t m = 0; m < direction.size(); ++m) point.weights[active.members()[m]] += step * direction[m];
    add_scaled(residual, -step, slope);
    point.level -= step;

    if (leaving >= 0) {
      point.weights[active.members()[leaving]] = 0;
      is_active[active.members()[leaving]] = false;
      active.remove(leaving);
    } else if (entering >= 0 && std::ssize(direction) < k) {
      is_active[entering] = true;
      active.add(entering);
    } else {
      // If all k tie with the next, none has moved yet; they would set out along `direction`.
      if (norm(point.weights) == 0) {
        for (std::size_t m = 0; m < direction.size(); ++m)
          point.weights[active.members()[m]] = 1e-3 * tie * direction[m];
      }
      break;
    }
  }
  return point;
}

}  // namespace spca
