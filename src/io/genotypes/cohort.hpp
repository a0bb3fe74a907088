#pragma once

#include "io/file_matrix.hpp"
#include "io/genotypes/genotype_file.hpp"

namespace spca {

/// Files of the same people, whose variants follow one another.
struct Cohort {
  /// Refuses files whose people differ.
  explicit Cohort(std::vector<GenotypeFile> all);

  /// In the first file's order.
  const People& people() const { return files[0].survey.people; }
  /// People by variants, to choose from. It has no values, refers to this cohort, and keeps the names that it reads.
  FileMatrix outline() const;

  std::vector<GenotypeFile> files;
  std::vector<Indices> places;  ///< For each file, where it has each of people().
};

/// `family`, `sex` and `phenotype`, if the people have them.
Annotations annotations_of(const People& people);

}  // namespace spca
