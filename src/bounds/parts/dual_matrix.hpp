#pragma once

#include <functional>

#include "matrix/data_matrix.hpp"

// The dual of relaxation (5) in d'Aspremont, Bach and El Ghaoui (2008). If Yᵢ ⪰ 0 and Yᵢ ⪰ aᵢaᵢᵀ − ρI for every i,
// then no k variables explain more than λmax(Σ Yᵢ) + ρk.
namespace spca {

/// Rescales y so that Y = yyᵀ is feasible for the column a, where ‖a‖² > ρ. Any y will do: if no multiple of it is
/// safely feasible, y is replaced by a multiple of a.
void make_feasible(std::span<double> y, Values a, double rho);

/// Calls `visit` with blocks of this rank's columns that have ‖aᵢ‖² > ρ. The others take Yᵢ = 0. All ranks make
/// as many calls, some with empty blocks.
void for_each_block_above(const DataMatrix& a, double rho, const std::function<void(Matrix block)>& visit);

/// The work in forming Σ Yᵢ and finding its top eigenvalue.
double dual_flops(const DataMatrix& a);

}  // namespace spca
