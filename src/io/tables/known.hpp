#pragma once

#include <span>

#include "core/text.hpp"
#include "spca/data/options.hpp"

namespace spca {

/// The table that a tool writes. Column and row names are in lower case, with * for any characters.
struct KnownLayout {
  std::string tool;
  SamplesIn samples_in;
  Names signature = {};    ///< The header has all of these. If there are none, the first of `summaries` is the sign.
  Names names = {};        ///< Columns that name the rows: the first, or the second where that is empty.
  Names annotations = {};  ///< Other columns that are not data.
  Names value_forms =
      {};                ///< Only columns of the first of these forms that any has are data. The * is a sample's name.
  Names summaries = {};  ///< Variables that count what belongs to no variable.
  Names flags = {};      ///< Annotations in which + marks a row that users mostly leave out.
  std::string level = {};  ///< An annotation with each of whose values the samples appear again.
};

std::span<const KnownLayout> known_layouts();

/// Numbers that describe a gene, and that any table of genes may have beside its samples.
const Names& gene_annotations();

/// Whether `name` is any of `globs`, in any letter case, and with a dot or an underscore for a space, as R writes it.
bool is_among(std::string_view name, const Names& globs);

}  // namespace spca
