#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "spca/core/types.hpp"

// The options of the functions that write files. Each field is the program's option of the same name.
namespace spca {

struct ReportOptions {
  std::string path_file = {};  ///< A saved path to draw beside the result.
  std::optional<std::string> color_by = {};
  std::optional<std::string> annotations = {};
  std::optional<std::string> data = {};
  bool dense_pca = true;
  std::string title = {};
  std::string scores_file = {};  ///< What `transform` wrote, to draw over the fitted samples.
};

struct EnrichOptions {
  double fdr = 0.05;
  bool by_sign = false;
};

struct GenerateOptions {
  std::string model = "gaussian";  ///< Or "planted" or "sparse".
  Index samples = 0;
  Index variables = 0;
  std::optional<Index> cardinality = {};
  std::optional<Index> components = {};
  std::vector<double> strength = {};
  std::optional<double> density = {};
  bool float32 = false;
  std::uint64_t seed = 1;
};

}  // namespace spca
