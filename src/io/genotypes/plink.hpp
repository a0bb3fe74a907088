#pragma once

#include "io/genotypes/genotype_file.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// The .bed, .bim and .fam that go with a path, which is the first of them or their prefix. They need not exist.
struct PlinkPaths {
  explicit PlinkPaths(const std::string& path);

  std::string bed;
  std::string bim;
  std::string fam;
};

/// Reads the people and counts the variants. Refuses a .bed whose size does not fit them. Collective.
GenotypeSurvey survey_plink(const Communicator& comm, const PlinkPaths& paths);
GenotypeFile open_plink(const PlinkPaths& paths, GenotypeSurvey survey);

}  // namespace spca
