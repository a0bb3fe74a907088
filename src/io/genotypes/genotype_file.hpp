#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <string_view>

#include "core/matrix.hpp"
#include "core/text.hpp"

// What a format of genotypes finds in a file. It knows nothing of ranks, selection or storage.
namespace spca {

/// The views last for the call that is given them.
struct Variant {
  std::string_view id;  ///< "." if it has none.
  std::string_view chromosome;
  Index position = 0;
  std::string_view counted_allele;
  std::string_view other_allele;

  std::string name() const {
    if (id != ".") return std::string(id);
    std::string name(chromosome);
    return name.append(":" + std::to_string(position) + ":").append(other_allele).append(":").append(counted_allele);
  }
};

/// The lists after the ids are empty if the format has no such thing. A missing value is empty.
struct People {
  Names ids;
  Names families = {};
  Names sexes = {};
  Names phenotypes = {};

  Index count() const { return std::ssize(ids); }
  void fields(auto& visit) { visit(ids, families, sexes, phenotypes); }
};

/// One variant's values for all of a file's people, in one of two forms.
struct VariantValues {
  const std::uint8_t* calls = nullptr;  ///< As a .bed file packs them.
  const float* dosages = nullptr;       ///< NaN where one is missing.
};

/// A place from which a list of variants can be read on.
struct Bookmark {
  Index variant = 0;  ///< The next.
  Index place = 0;    ///< In the format's own terms.
  Index lines = 0;    ///< Before it.
};

/// The last that is not past this variant.
inline auto bookmark_before(const std::vector<Bookmark>& bookmarks, Index variant) {
  return std::ranges::upper_bound(bookmarks, variant, {}, &Bookmark::variant) - 1;
}

/// What all the ranks know of a file.
struct GenotypeSurvey {
  std::string format;
  People people;
  Index variants = 0;
  std::vector<Bookmark> bookmarks = {{}};  ///< The first is the start of the list.

  void fields(auto& visit) { visit(format, people, variants, bookmarks); }
};

struct GenotypeFile {
  using Describe = std::function<void(const Variant&)>;
  using Take = std::function<void(const Variant&, const VariantValues&)>;

  std::string path;
  GenotypeSurvey survey;
  /// Goes through every variant, and decodes no call.
  std::function<void(const Describe&)> describe;
  /// Goes through the `wanted` variants, which ascend, and decodes no other's calls.
  std::function<void(IndexSpan wanted, const Take&)> read;
};

}  // namespace spca
