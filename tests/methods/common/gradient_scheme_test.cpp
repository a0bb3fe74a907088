#include "methods/common/gradient_scheme.hpp"

#include "methods/common/lanczos.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

Ascent ascend(const std::function<Evaluation(const Matrix&)>& f, Index rows, Index columns) {
  Monitor monitor;
  return maximize_convex(world(), f, polar_factor(gaussian(rows, columns, 9), {}), {0, 20000}, monitor);
}

Matrix shifted(Matrix c, double shift) {
  for (Index i = 0; i < c.rows(); ++i) c(i, i) += shift;
  return c;
}

Ascent power_method(const Matrix& c) {
  const auto f = [&](const Matrix& x) {
    Matrix cx = multiply(c, x);
    return Evaluation{dot(x.values(), cx.values()) / 2, cx};
  };
  return ascend(f, c.rows(), 1);
}

}  // namespace

TEST(GradientScheme, IsThePowerMethodOnAQuadratic) {
  const Matrix c = inner_gram(correlated(12, 8, 1));
  const Ascent ascent = power_method(c);
  EXPECT_TRUE(ascent.converged);
  EXPECT_TRUE(same_direction(ascent.point.values(), top_eigenpair(c).vector, 1e-6));
}

TEST(GradientScheme, IsTheShiftedPowerMethodOnAnIndefiniteQuadratic) {
  const Matrix gram = inner_gram(correlated(12, 8, 2));
  const double top = top_eigenpair(gram).value;
  const Matrix c = shifted(gram, -0.9 * top);
  const Ascent ascent = power_method(shifted(c, 2 * top));
  EXPECT_NEAR(2 * ascent.objective - 2 * top, 0.1 * top, 1e-10 * top);
}

TEST(GradientScheme, SolvesTheProcrustesProblem) {
  // min ‖C − DX‖² is max ω‖X‖² − ‖DX‖² + 2⟨DᵀC, X⟩, which is convex for ω ≥ ‖D‖².
  const Matrix d = gaussian(20, 5, 3);
  const Matrix truth = polar_factor(gaussian(5, 3, 4), {});
  const Matrix dtc = transpose_multiply(d, multiply(d, truth));
  const Matrix minus_hessian = shifted(inner_gram(d), -top_eigenpair(inner_gram(d)).value);
  const auto f = [&](const Matrix& x) {
    Matrix gradient = dtc;
    add_scaled(gradient.values(), -1, multiply(minus_hessian, x).values());
    return Evaluation{dot(gradient.values(), x.values()) + dot(dtc.values(), x.values()), gradient};
  };
  EXPECT_TRUE(near(ascend(f, 5, 3).point.values(), truth.values(), 1e-6));
}

TEST(Lanczos, MatchesLapackThroughRestarts) {
  const Matrix c = shifted(inner_gram(gaussian(400, 400, 5)), 1e4);
  const LanczosResult leading = lanczos(c, Vector(400, 1));
  const Eigenpair expected = top_eigenpair(c);
  EXPECT_NEAR(leading.value, expected.value, 1e-13 * expected.value);
  EXPECT_TRUE(same_direction(leading.vector, expected.vector, 1e-9));
}

}  // namespace spca::test
