// Spark, dask and Arrow write a large table as a folder of Parquet files.
#include "io/formats/parquet_parts.hpp"

#include <cstring>
#include <filesystem>

#include "core/checks.hpp"
#include "io/formats/formats.hpp"

namespace spca {
namespace {

class ParquetParts final : public ParquetFile {
 public:
  void add(std::shared_ptr<ParquetFile> file, const std::filesystem::path& within, const std::string& path) {
    Part part{std::move(file), rows};
    std::vector<Column> own = part.file->columns;
    for (const std::string step : within.parent_path()) {
      const std::size_t equals = step.find('=');
      if (equals == std::string::npos || std::ranges::count(own, step.substr(0, equals), &Column::name) > 0) continue;
      own.push_back({step.substr(0, equals), Kind::text, true});
      part.keys.push_back(step.ends_with("=__HIVE_DEFAULT_PARTITION__") ? "" : unescaped(step.substr(equals + 1)));
    }
    if (parts_.empty()) std::tie(columns, index_columns) = std::pair(own, part.file->index_columns);
    if (own != columns)
      refuse("{} has other columns than the parts before it; name the files as inputs, to stack what they share", path);
    rows += part.file->rows;
    parts_.push_back(std::move(part));
  }

  void read_numbers(Index column, Index first, std::span<double> out) override {
    for (const Part& part : parts_) {
      const Index begin = std::max(first, part.first);
      const Index end = std::min(first + std::ssize(out), part.first + part.file->rows);
      if (begin < end) part.file->read_numbers(column, begin - part.first, out.subspan(begin - first, end - begin));
    }
  }

  Names read_texts(Index column) override {
    Names texts;
    for (const Part& part : parts_) {
      const Index key = column - std::ssize(part.file->columns);
      std::ranges::move(key < 0 ? part.file->read_texts(column) : Names(part.file->rows, part.keys[key]),
                        std::back_inserter(texts));
    }
    return texts;
  }

 private:
  struct Part {
    std::shared_ptr<ParquetFile> file;
    Index first;
    Names keys = {};
  };

  /// A value is escaped as in an address, with %20 for a space.
  static std::string unescaped(std::string text) {
    for (std::size_t i = 0; i + 2 < text.size(); ++i) {
      const std::string digits = text.substr(i + 1, 2);
      if (text[i] == '%' && digits.find_first_not_of("0123456789ABCDEFabcdef") == std::string::npos)
        text.replace(i, 3, 1, static_cast<char>(std::stoi(digits, nullptr, 16)));
    }
    return text;
  }

  std::vector<Part> parts_;
};

}  // namespace

Names parquet_parts(const std::string& folder) {
  Names parts;
  std::error_code error;
  for (std::filesystem::recursive_directory_iterator entry(folder, error), end; entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename();
    // These mark the end of the writing, or hold checksums or work in progress.
    if (name.starts_with('.') || (name.starts_with('_') && name.find('=') == std::string::npos)) {
      entry.disable_recursion_pending();
    } else if (!entry->is_directory(error)) {
      if (!has_word(".parquet .parq .pq", lower_case(entry->path().extension().string()))) return {};
      parts.push_back(entry->path());
    }
  }
  // So part 10 comes after part 9.
  std::ranges::sort(parts,
                    [](const std::string& a, const std::string& b) { return strverscmp(a.c_str(), b.c_str()) < 0; });
  return parts;
}

std::shared_ptr<ParquetFile> joined_parquet_parts(
    const std::string& folder, const std::function<std::shared_ptr<ParquetFile>(const std::string&)>& open) {
  // All stay open, since the table is read a column at a time.
  constexpr std::size_t kMostParts = 500;
  const Names paths = parquet_parts(folder);
  if (paths.size() > kMostParts)
    refuse(
        "{0} has {1} Parquet parts, and the limit is {2}; join them with "
        "pandas.read_parquet('{0}').to_parquet('table.parquet')",
        folder, paths.size(), kMostParts);
  const auto all = std::make_shared<ParquetParts>();
  for (const std::string& path : paths) {
    std::shared_ptr<ParquetFile> part = open(path);
    if (part->rows > 0) all->add(std::move(part), std::filesystem::path(path).lexically_relative(folder), path);
  }
  return all;
}

}  // namespace spca
