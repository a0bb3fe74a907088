#pragma once

#include "matrix/prepare.hpp"
#include "spca/methods/options.hpp"

// Signs that a result says less than it seems to. The functions that return warnings are collective.
namespace spca {

/// What to do about components that a few samples carry.
std::string remedy_for_carriers(const Preprocessing& recipe, const FitOptions& options, bool has_genotypes);

/// Of components that are nearly one variable. `data` has the result's variables.
Names lone_variable_warnings(const Dataset& data, const Result& result);

/// Of samples that are like their neighbours in the file, which permuted ones are not.
Names serial_correlation_warnings(const PreparedData& data);

}  // namespace spca
