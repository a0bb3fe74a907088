#pragma once

#include <optional>
#include <unordered_map>

#include "io/results/stored_result.hpp"

namespace spca::html {

/// The chromosomes of a result of genotypes, laid end to end in their usual order.
class Genome {
 public:
  /// Nothing for a result of other data.
  static std::optional<Genome> of(const StoredResult& result);

  /// A component's loadings along it, as an SVG element whose size does not grow with the data.
  std::string figure(const StoredResult& result, Index component) const;

 private:
  struct Chromosome {
    std::string name;
    double low;
    double high;
    double start = 0;  ///< Of its stretch of the axis, which runs from 0 to 1.
    double end = 0;
  };

  void lay_out();
  double place(const std::string& chromosome, Index position, Index variable) const;

  std::vector<Chromosome> chromosomes_;
  std::unordered_map<std::string, std::size_t> by_name_;
  bool has_positions_ = true;  ///< If not, variants stand in the file's order.
};

}  // namespace spca::html
