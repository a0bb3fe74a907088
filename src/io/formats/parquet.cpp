// A Parquet file is a table that is stored by columns, each of one type.
#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "core/checks.hpp"
#include "io/formats/formats.hpp"
#include "io/formats/parquet_parts.hpp"
#include "io/parquet/parquet_file.hpp"
#include "io/tables/doubts.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

using ParquetKind = ParquetFile::Kind;

/// The folder of the program or the library that this code is in.
std::filesystem::path folder_of_own_binary() {
  Dl_info info{};
  link_map* map = nullptr;
  dladdr1(reinterpret_cast<void*>(&folder_of_own_binary), &info, reinterpret_cast<void**>(&map), RTLD_DL_LINKMAP);
  std::error_code ignored;
  return std::filesystem::canonical(map != nullptr && *map->l_name != 0 ? map->l_name : "/proc/self/exe", ignored)
      .parent_path();
}

/// The module stays loaded, since what it makes may live until the process ends.
decltype(&spca_open_parquet_2) load_parquet_module(const std::string& path) {
  std::string reason = "this spca was built without Arrow";
  for (const char* folder : {"spca", SPCA_MODULES_FROM_PROGRAM}) {
    const std::filesystem::path module = folder_of_own_binary() / folder / "spca_parquet.so";
    std::error_code ignored;
    if (!module.is_absolute() || !std::filesystem::exists(module, ignored)) continue;
    void* library = dlopen(module.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (void* entry = library != nullptr ? dlsym(library, "spca_open_parquet_2") : nullptr)
      return reinterpret_cast<decltype(&spca_open_parquet_2)>(entry);
    reason = fmt::format("its reader cannot be loaded ({})", dlerror());
  }
  refuse("{0} is a Parquet file, and {1}; convert it with pandas.read_parquet('{0}').to_csv('table.csv')", path,
         reason);
}

template <class Work>
auto through_arrow(const std::string& path, Work work) {
  try {
    return work();
  } catch (const std::exception& error) {
    const std::string_view message = error.what();
    refuse("cannot read the Parquet file {}, which may be cut short or damaged: {}", path,
           message.substr(0, message.find('\n')));
  }
}

/// pandas' index, which is never data, and then the columns that name the rows.
std::pair<Indices, Indices> index_and_name_columns(const ParquetFile& file, const ReadOptions& options) {
  Indices index;
  std::optional<Index> first;
  for (Index i = 0; i < std::ssize(file.columns); ++i) {
    if (std::ranges::count(file.index_columns, file.columns[i].name) > 0) {
      index.push_back(i);
    } else if (!first) {
      first = i;
    }
  }
  if (options.row_names == false) return {index, {}};
  // Filtering a frame leaves such an index, of the rows' old numbers.
  const bool is_mere_count = index.size() == 1 && file.columns[index[0]].kind == ParquetKind::number &&
                             file.columns[index[0]].name == "__index_level_0__";
  if (!first || (!index.empty() && !is_mere_count)) return {index, index};
  const ParquetKind kind = file.columns[*first].kind;
  const bool has_names = options.row_names.value_or(kind == ParquetKind::text || kind == ParquetKind::date);
  return {index, has_names ? Indices{*first} : index};
}

Names parquet_texts(const std::string& path, ParquetFile& file, Index column) {
  Names texts = through_arrow(path, [&] { return file.read_texts(column); });
  std::ranges::for_each(texts, make_utf8);
  if (file.columns[column].kind != ParquetKind::date) return texts;
  for (std::string& text : texts) {
    // Times come with every digit that their unit allows.
    if (const auto point = text.find('.');
        point != std::string::npos && text.find_first_not_of('0', point + 1) == std::string::npos)
      text.resize(point);
    if (text.ends_with(" 00:00:00")) text.resize(text.find(' '));
  }
  return texts;
}

/// The levels of an index are joined by underscores.
Axis parquet_rows(const std::string& path, const std::shared_ptr<ParquetFile>& file, const Indices& name_columns) {
  Axis rows{file->rows};
  if (name_columns.empty()) return rows;
  rows.names = [=, all = std::make_shared<Names>()](Index first, Index count) {
    for (std::size_t level = all->empty() ? 0 : name_columns.size(); level < name_columns.size(); ++level) {
      const Names texts = parquet_texts(path, *file, name_columns[level]);
      all->resize(texts.size());
      for (std::size_t i = 0; i < texts.size(); ++i) (*all)[i] += (level > 0 ? "_" : "") + texts[i];
    }
    return Names(all->begin() + first, all->begin() + first + count);
  };
  return rows;
}

/// Identifiers, years and totals pass as numbers here as they do in CSV, so the first rows go before the same judge.
void doubt_as_table(FileMatrix& matrix, const ReadOptions& options, const std::optional<std::string>& corner) {
  // Enough for the patterns that doubts look for; each column costs a read.
  constexpr Index kRowsJudged = 30;
  TableLayout layout;
  layout.header = matrix.columns.names(0, matrix.columns.size);
  layout.first_column = corner ? matrix.columns.size : 0;
  if (corner) layout.header.push_back(*corner);
  std::vector<double> values(std::min(kRowsJudged, matrix.rows.size));
  layout.first_rows.resize(values.size());
  for (Index column = 0; column < matrix.columns.size; ++column) {
    layout.value_columns.push_back(column);
    std::get<DenseSource>(matrix.values).read(column, 0, 1, std::ssize(values), values.data());
    for (std::size_t row = 0; row < values.size(); ++row)
      layout.first_rows[row].push_back(fmt::format("{}", values[row]));
  }
  add_doubts({options, layout, Survey(), '.', false}, matrix);
}

}  // namespace

FileMatrix open_parquet(const std::string& path, const ReadOptions& options, bool finds_doubts) {
  const auto open = load_parquet_module(path);
  const auto open_one = [&](const std::string& part) {
    std::shared_ptr<ParquetFile> opened;
    through_arrow(part, [&] { open(part, opened); });
    return opened;
  };
  const std::shared_ptr<ParquetFile> file =
      std::filesystem::is_directory(path) ? joined_parquet_parts(path, open_one) : open_one(path);
  if (file->rows == 0) refuse("{} has no rows", path);
  const auto [index, name_columns] = index_and_name_columns(*file, options);
  Names all_names;
  Indices columns;
  Names names;
  Indices left_out;
  Names left_out_names;
  for (Index i = 0; i < std::ssize(file->columns); ++i) {
    make_utf8(all_names.emplace_back(file->columns[i].name));
    if (std::ranges::count(index, i) + std::ranges::count(name_columns, i) > 0) continue;
    if (file->columns[i].kind != ParquetKind::number) {
      left_out.push_back(std::ssize(columns));
      left_out_names.push_back(all_names[i]);
    }
    columns.push_back(i);
    names.push_back(all_names[i]);
  }
  if (left_out.size() == columns.size()) refuse("{} has no column of numbers", path);

  DenseSource source{ElementType::float64, {1, file->rows}};
  source.read = [=](Index top, Index left, Index height, Index width, void* out) {
    for (Index i = 0; i < height; ++i) {
      const std::span line(static_cast<double*>(out) + i * width, width);
      const Index column = columns[top + i];
      const ParquetKind kind = file->columns[column].kind;
      std::ranges::fill(line, NAN);
      if (kind == ParquetKind::number || kind == ParquetKind::boolean)
        through_arrow(path, [&] { file->read_numbers(column, left, line); });
    }
  };
  FileMatrix matrix{"Parquet", parquet_rows(path, file, name_columns), Axis::named(names), source, true};
  const auto place_of = [=](const std::string& name) { return std::ranges::find(all_names, name) - all_names.begin(); };
  matrix.rows.annotations = {all_names,
                             [=](const std::string& name) { return parquet_texts(path, *file, place_of(name)); },
                             [=](const std::string& name) { return file->columns[place_of(name)].is_categorical; }};
  matrix.columns.left_out = left_out;
  if (!left_out.empty()) {
    matrix.columns.doubts.push_back({left_out, fmt::format("left out the columns of {} that do not hold numbers: {}",
                                                           path, first_few(left_out_names, 5))});
  }
  if (finds_doubts)
    doubt_as_table(matrix, options, name_columns.empty() ? std::nullopt : std::optional(all_names[name_columns[0]]));
  return matrix;
}

}  // namespace spca
