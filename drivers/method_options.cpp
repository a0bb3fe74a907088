#include "method_options.hpp"

#include <cmath>

#include "core/checks.hpp"
#include "methods/catalog.hpp"

namespace spca::cli {

Options sparsity_options() {
  return {{"cardinality,k", "K[,K...]|auto", "Non-zeros in each component; auto chooses them by cross-validation"},
          {"max-cardinality", "K", "The most that -k auto tries (default 1000)"},
          {"folds", "F", "The folds of -k auto (default 5)"},
          {"gamma", "G[,G...]", "Or a penalty: a fraction in [0, 1) of the one that leaves nothing"},
          {"variance-target", "R", "Or the fewest non-zeros that reach R times dense PCA's variance"},
          {"components,m", "M", "Number of components (default: 1, or the length of the list)"},
          {"weights", "MU[,MU...]", "The weights of gpower-block (default 1)"},
          {"deflation", "schur|projection", "How a component is removed (default: the method's own)"},
          {"min-angle", "DEGREES", "Least angle between non-negative components (default 90: disjoint)"},
          {"joint", nullptr, "Refine all components together for their total variance"}};
}

Options method_options() {
  return {
      {"method", "NAME",
       "auto (default), gpower, gpower-block, em, sc, grqi, greedy, greedy-full, sort, threshold, rsvd or elastic-net"},
      {"nonnegative", nullptr, "Allow no negative loading (auto, em)"},
      {"penalty", "l0|l1", "The kind of penalty (gpower, rsvd; default l0)"},
      {"step", "C", "sc: variables added at a time (default: a tenth of k, or 1 for a target)"},
      {"power-steps", "J", "grqi: iterations that take a power step (default: all)"},
      {"candidates", "N", "greedy: variables tested exactly at each step (default 1)"},
      {"ridge", "L|inf", "elastic-net: the ridge penalty over the largest variance (default 1e-6)"},
      {"refit", nullptr, "rsvd, elastic-net: take the best weights on the final support"},
      {"tolerance", "T", "Stop at this relative change (default: the method's own)"},
      {"max-iterations", "N", "Stop after this many iterations (default 1000; grqi 100)"},
      {"starts", "N", "Starting points (default: auto 64, em 1, non-negative em 10)"},
      {"seed", "S", "Seed of the random starts (default 1)"}};
}

Options certify_options() {
  return Options{{"certify", nullptr, "Prove how far each component can be from the best"}} + bound_options() +
         proof_options();
}

Options bound_options() { return {{"bound", "NAME", "best (default), rank-one, relaxation, dspca or tree"}}; }

Options proof_options() {
  return {{"time-limit", "SECONDS", "The time for all proofs together, not counting the fit (default 60)"},
          {"eigensolver", "auto|scalapack|lapack", "auto uses ScaLAPACK on several ranks from order 512"}};
}

FitOptions parse_proof_options(const Arguments& arguments) {
  FitOptions options = parse_fit_options(arguments);
  options.certify = true;
  if (options.time_limit.value_or(0) < 0) refuse("--time-limit must be at least 0");
  return options;
}

FitOptions parse_fit_options(const Arguments& arguments) {
  Names methods;
  for (const MethodInfo& info : method_catalog()) methods.emplace_back(info.name);
  FitOptions options;
  options.method = method_catalog()[arguments.choice<Index>("method", methods).value_or(0)].method;
  options.components = arguments.integer("components");
  options.choose_cardinality = arguments.text("cardinality") == "auto";
  if (!options.choose_cardinality) options.cardinality = arguments.integers("cardinality");
  options.folds = arguments.integer("folds");
  options.gamma = arguments.numbers("gamma");
  options.variance_target = arguments.number("variance-target");
  options.penalty = arguments.choice<Penalty>("penalty", {"l0", "l1"});
  options.weights = arguments.numbers("weights");
  options.deflation = arguments.choice<Deflation>("deflation", {"schur", "projection"});
  options.nonnegative = arguments.flag("nonnegative");
  options.min_angle = arguments.number("min-angle");
  options.joint = arguments.flag("joint");
  options.step = arguments.integer("step");
  options.power_steps = arguments.integer("power-steps");
  options.candidates = arguments.integer("candidates");
  options.ridge = arguments.text("ridge") == "inf" ? HUGE_VAL : arguments.number("ridge");
  options.refit = arguments.flag("refit");
  options.certify = arguments.flag("certify");
  options.bound = arguments.choice<Bound>("bound", {"best", "rank-one", "relaxation", "dspca", "tree"});
  options.time_limit = arguments.number("time-limit");
  options.tolerance = arguments.number("tolerance");
  options.max_iterations = arguments.integer("max-iterations");
  options.starts = arguments.integer("starts");
  options.seed = arguments.integer("seed").value_or(options.seed);
  options.eigensolver =
      arguments.choice<EigensolverChoice>("eigensolver", {"auto", "scalapack", "lapack"}).value_or(options.eigensolver);
  return options;
}

}  // namespace spca::cli
