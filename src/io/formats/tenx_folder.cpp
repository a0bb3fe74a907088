// A 10x Genomics folder: matrix.mtx (genes × cells), features.tsv or genes.tsv, and barcodes.tsv. Each may be gzipped,
// and may carry a prefix, as GEO's copies do.
#include <algorithm>
#include <filesystem>

#include "io/formats/text_formats.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

std::string find_member(const std::string& folder, const Names& endings) {
  for (const std::string& ending : endings) {
    Names found;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
      const std::string name = lower_case(entry.path().filename().string());
      if (!name.starts_with('.') && (name.ends_with(ending) || name.ends_with(ending + ".gz")))
        found.push_back(entry.path().string());
    }
    std::ranges::sort(found);
    if (found.size() == 1 || (found.size() == 2 && found[0] + ".gz" == found[1])) return found[0];
    if (!found.empty())
      refuse("{} holds both {} and {}; give each sample a folder of its own", folder, found[0], found[1]);
  }
  refuse("{} is a folder without the {} of a 10x matrix; name a file", folder, endings[0]);
}

/// A gene's symbol is the second field, where there is one.
Names read_labels(const std::string& path, bool prefer_second, Index expected) {
  LineReader lines(path);
  Names names;
  for (std::string_view line; lines.next_filled(line);) {
    if (const auto tab = line.find('\t'); prefer_second && tab != std::string_view::npos) line.remove_prefix(tab + 1);
    names.emplace_back(trim(line.substr(0, line.find('\t'))));
  }
  if (std::ssize(names) != expected) refuse("{} has {} lines, and the matrix needs {}", path, names.size(), expected);
  return names;
}

}  // namespace

Names tenx_folder_members(const std::string& folder) {
  Names members;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    const std::string name = lower_case(entry.path().filename().string());
    if (name.find(".mtx") != std::string::npos || name.find(".tsv") != std::string::npos)
      members.push_back(entry.path().string());
  }
  return members;
}

TextMatrix survey_tenx_folder(const std::string& folder) {
  const std::string path = find_member(folder, {"matrix.mtx"});
  std::optional<TextMatrix> matrix = survey_matrix_market(path);
  if (!matrix) refuse("{} does not begin with a Matrix Market banner", path);
  matrix->format = "10x folder";
  matrix->samples_in = SamplesIn::columns;
  matrix->row_names = read_labels(find_member(folder, {"features.tsv", "genes.tsv"}), true, matrix->rows);
  matrix->column_names = read_labels(find_member(folder, {"barcodes.tsv"}), false, matrix->columns);
  return *matrix;
}

}  // namespace spca
