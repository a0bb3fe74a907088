// A 10x Genomics folder: matrix.mtx (genes × cells), features.tsv or genes.tsv, and barcodes.tsv. Each may be packed,
// and may carry a prefix, as GEO's copies do.
#include <algorithm>
#include <array>
#include <filesystem>

#include "io/formats/formats.hpp"
#include "io/text/line_reader.hpp"
#include "io/text/unpacking.hpp"

namespace spca {
namespace {

/// In lower case, and without the ending of a packed file.
std::string plain_name(const std::string& member) {
  return without_packed_ending(lower_case(std::filesystem::path(member).filename().string()));
}

/// The members whose names have the first of `endings` that any has.
Names members_ending_in(const Folder& folder, const Names& endings) {
  Names found;
  for (auto ending = endings.begin(); ending != endings.end() && found.empty(); ++ending) {
    std::ranges::copy_if(folder.members, std::back_inserter(found), [&](const std::string& member) {
      return !plain_name(member).starts_with('.') && plain_name(member).ends_with(*ending);
    });
  }
  std::ranges::sort(found);
  return found;
}

TextSource find_member(const Folder& folder, const Names& endings) {
  const Names found = members_ending_in(folder, endings);
  if (found.empty()) refuse("{} is a folder without the {} of a 10x matrix; name a file", folder.name, endings[0]);
  if (found.size() > 2 || (found.size() == 2 && !found[1].starts_with(found[0])))
    refuse("{} holds both {} and {}; name one sample's matrix.mtx", folder.name, found[0], found[1]);
  return folder.open(found[0]);
}

/// The first three fields of each line. A line with fewer repeats its first in place of the second.
std::array<Names, 3> all_fields(const TextSource& text) {
  LineReader lines(text);
  std::array<Names, 3> fields;
  for (std::string_view line; lines.next_filled(line);) {
    for (Names& field : fields) {
      field.emplace_back(trim(line.substr(0, line.find('\t'))));
      line = line.find('\t') == std::string_view::npos ? "" : line.substr(line.find('\t') + 1);
    }
    if (fields[1].back().empty()) fields[1].back() = fields[0].back();
  }
  return fields;
}

std::array<Names, 3> read_fields(const TextSource& text, Index expected) {
  std::array<Names, 3> fields = all_fields(text);
  if (std::ssize(fields[0]) != expected)
    refuse("{} has {} lines, and the matrix needs {}", text.name, fields[0].size(), expected);
  return fields;
}

/// A feature has an id, a symbol and a type.
Axis axis_of_features(const std::array<Names, 3>& features) {
  Axis axis = Axis::named(features[1]);
  axis.annotations = {{"id", "feature_type"}, [=](const std::string& name) { return features[name == "id" ? 0 : 2]; }};
  return axis;
}

/// What stands before one of the words and one of the endings in a member's name, without the marks between them.
std::optional<std::string> prefix_before(const std::string& member, const Names& words, const Names& endings) {
  const std::string name = plain_name(member);
  for (const std::string& word : words) {
    for (const std::string& ending : endings) {
      if (name.starts_with('.') || !name.ends_with(word + ending)) continue;
      const std::string prefix = name.substr(0, name.size() - word.size() - ending.size());
      return prefix.substr(0, prefix.find_last_not_of("._-") + 1);
    }
  }
  return std::nullopt;
}

std::optional<std::string> prefix_of_matrix(const std::string& member) {
  return prefix_before(member, {"matrix", "counts", ""}, {".mtx"});
}

/// The list that has the matrix's prefix; or else, if it `may_be_shared`, the only one that is no other matrix's.
std::optional<std::string> list_beside(const Folder& folder, const std::string& matrix, const Names& words,
                                       bool may_be_shared) {
  Names members = folder.members;
  std::ranges::sort(members);
  const std::optional<std::string> own = prefix_of_matrix(matrix);
  Names shared;
  for (const std::string& member : members) {
    const std::optional<std::string> prefix = own ? prefix_before(member, words, {".tsv", ".txt"}) : std::nullopt;
    if (!prefix) continue;
    if (prefix == own || prefix == prefix_before(matrix, {""}, {".mtx"})) return member;
    if (may_be_shared && std::ranges::count(members, prefix, prefix_of_matrix) == 0) shared.push_back(member);
  }
  return shared.size() == 1 ? std::optional(shared[0]) : std::nullopt;
}

/// Those of the cells and of the genes, or none. Only a matrix that has its own list of cells may share that of genes.
Names lists_beside(const Folder& folder, const std::string& matrix) {
  const std::optional<std::string> cells = list_beside(folder, matrix, {"barcodes", "cells"}, false);
  const std::optional<std::string> genes = list_beside(folder, matrix, {"features", "genes"}, cells.has_value());
  return cells && genes ? Names{*cells, *genes} : Names();
}

/// Only a 10x matrix, and the lists beside it that share its prefix.
std::optional<Folder> narrowed_to_matrix(Folder folder, const std::string& matrix) {
  constexpr std::string_view kEnding = "matrix.mtx";
  const std::string name = plain_name(matrix);
  if (!name.ends_with(kEnding)) return std::nullopt;
  const std::string prefix = name.substr(0, name.size() - kEnding.size());
  const auto parent = [](const std::string& path) {
    return (std::filesystem::path(".") / path).lexically_normal().parent_path();
  };
  std::erase_if(folder.members, [&](const std::string& member) {
    const std::string other = plain_name(member);
    return parent(member) != parent(matrix) ||
           (other != prefix + "features.tsv" && other != prefix + "genes.tsv" && other != prefix + "barcodes.tsv");
  });
  folder.members.push_back(matrix);
  return folder;
}

}  // namespace

Folder Folder::on_disk(const std::string& path) {
  Folder folder{path, {}, [](const std::string& member) { return TextSource(member); }};
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(path, ignored)) folder.members.push_back(entry.path());
  return folder;
}

Folder Folder::around(const std::string& file) {
  const std::filesystem::path parent = std::filesystem::path(file).parent_path();
  return on_disk(parent.empty() ? "." : parent.string());
}

Names tenx_members(const std::string& path) {
  std::error_code ignored;
  const std::optional<Folder> folder = std::filesystem::is_directory(path, ignored)
                                           ? Folder::on_disk(path)
                                           : narrowed_to_matrix(Folder::around(path), path);
  Names members = folder ? folder->members : Names();
  std::erase_if(members, [](const std::string& member) {
    return plain_name(member).find(".mtx") == std::string::npos && plain_name(member).find(".tsv") == std::string::npos;
  });
  if (prefix_of_matrix(path)) std::ranges::move(lists_beside(Folder::around(path), path), std::back_inserter(members));
  return members;
}

FileMatrix survey_tenx_folder(const Folder& folder) {
  const TextSource text = find_member(folder, {"matrix.mtx"});
  std::optional<FileMatrix> matrix = survey_matrix_market(text);
  if (!matrix) refuse("{} does not begin with a Matrix Market banner", text.name);
  matrix->format = "10x folder";
  matrix->samples_in = SamplesIn::columns;
  matrix->rows = axis_of_features(read_fields(find_member(folder, {"features.tsv", "genes.tsv"}), matrix->rows.size));
  matrix->columns = Axis::named(std::move(read_fields(find_member(folder, {"barcodes.tsv"}), matrix->columns.size)[0]));
  return *matrix;
}

bool is_tenx_matrix(const Folder& folder, const std::string& member) {
  const std::optional<Folder> own = narrowed_to_matrix(folder, member);
  return own && !members_ending_in(*own, {"barcodes.tsv"}).empty() &&
         !members_ending_in(*own, {"features.tsv", "genes.tsv"}).empty();
}

std::optional<FileMatrix> survey_tenx_matrix(const Folder& folder, const std::string& member) {
  const std::optional<Folder> own = narrowed_to_matrix(folder, member);
  if (!own || !is_tenx_matrix(*own, member)) return std::nullopt;
  FileMatrix matrix = survey_tenx_folder(*own);
  matrix.notices.emplace_back(
      "recognised a 10x matrix, with cells in columns, and took the names from the lists beside it");
  return matrix;
}

void name_by_lists_beside(const Folder& folder, const std::string& member, FileMatrix& matrix) {
  const Names lists = lists_beside(folder, member);
  if (lists.empty()) return;
  const Axis cells = Axis::named(all_fields(folder.open(lists[0]))[0]);
  const Axis genes = axis_of_features(all_fields(folder.open(lists[1])));
  const bool fits_rows = cells.size == matrix.rows.size && genes.size == matrix.columns.size;
  const bool fits_columns = cells.size == matrix.columns.size && genes.size == matrix.rows.size;
  if (!fits_rows && !fits_columns) {
    matrix.warnings.push_back(
        fmt::format("{} and {} have {} and {} lines, which do not fit a matrix of {} x {}, so it is read without names",
                    lists[0], lists[1], cells.size, genes.size, matrix.rows.size, matrix.columns.size));
    return;
  }
  // A square one lies as the tool that names its files so would write it.
  const bool is_in_columns = fits_columns && (!fits_rows || plain_name(member).ends_with("matrix.mtx"));
  matrix.samples_in = is_in_columns ? SamplesIn::columns : SamplesIn::rows;
  std::tie(matrix.rows, matrix.columns) = is_in_columns ? std::pair(genes, cells) : std::pair(cells, genes);
  matrix.notices.push_back(fmt::format("took the names from {} and {}, with cells in {}", lists[0], lists[1],
                                       is_in_columns ? "columns" : "rows"));
}

}  // namespace spca
