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
std::array<Names, 3> read_fields(const TextSource& text, Index expected) {
  LineReader lines(text);
  std::array<Names, 3> fields;
  for (std::string_view line; lines.next_filled(line);) {
    for (Names& field : fields) {
      field.emplace_back(trim(line.substr(0, line.find('\t'))));
      line = line.find('\t') == std::string_view::npos ? "" : line.substr(line.find('\t') + 1);
    }
    if (fields[1].back().empty()) fields[1].back() = fields[0].back();
  }
  if (std::ssize(fields[0]) != expected)
    refuse("{} has {} lines, and the matrix needs {}", text.name, fields[0].size(), expected);
  return fields;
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
  return members;
}

FileMatrix survey_tenx_folder(const Folder& folder) {
  const TextSource text = find_member(folder, {"matrix.mtx"});
  std::optional<FileMatrix> matrix = survey_matrix_market(text);
  if (!matrix) refuse("{} does not begin with a Matrix Market banner", text.name);
  matrix->format = "10x folder";
  matrix->samples_in = SamplesIn::columns;
  // A feature has an id, a symbol and a type.
  const auto features = read_fields(find_member(folder, {"features.tsv", "genes.tsv"}), matrix->rows.size);
  matrix->rows = Axis::named(features[1]);
  matrix->rows.annotations = {{"id", "feature_type"},
                              [=](const std::string& name) { return features[name == "id" ? 0 : 2]; }};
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

}  // namespace spca
