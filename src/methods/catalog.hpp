#pragma once

#include <span>
#include <string_view>

#include "core/text.hpp"
#include "methods/common/task.hpp"

namespace spca {

/// What a method is called, how it runs, and which options it honours.
struct MethodInfo {
  Method method;
  std::string_view name;
  /// Of the options that several methods share, but not all. One that is a method's own says so in the table of
  /// options.
  std::string_view options;
  Deflation deflation;
  SolveOne* solve = nullptr;  ///< Null for a block method.
  SolveBlock* solve_block = nullptr;
  SolvePath* solve_path = nullptr;            ///< Null where a path is one warm-started run for each cardinality.
  SolvePenalized* solve_penalized = nullptr;  ///< Where a variance target is met through the penalty.

  bool takes(std::string_view option) const { return has_word(options, option); }
};

std::span<const MethodInfo> method_catalog();

/// The method that runs: with a penalty, `automatic` is `gpower`.
const MethodInfo& chosen_method(const FitOptions& options);

/// Whether the task's sparsity rules nothing out, so that the answer is ordinary PCA's.
bool is_unconstrained(const DataMatrix& a, const Task& task);

/// One component of the deflated matrix by the run's method, at the task's sparsity.
Solution solve_one(const DataMatrix& a, const Task& task);

/// If supports are to be disjoint, makes this one's columns zero. All components may have the required variables.
void exclude_if_disjoint(DataMatrix& a, const Solution& solution, const Run& run);

/// Deflates as the options or their method say, and then does that.
void remove_component(DataMatrix& a, const Solution& solution, const Run& run);

}  // namespace spca
