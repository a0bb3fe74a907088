#include "io/parquet/parquet_file.hpp"

// The checks of style see this file even where Arrow is absent.
#if __has_include(<parquet/arrow/reader.h>)

#include <arrow/array/array_primitive.h>
#include <arrow/chunked_array.h>
#include <arrow/compute/cast.h>
#include <arrow/scalar.h>
#include <arrow/type.h>
#include <arrow/util/key_value_metadata.h>
#include <parquet/arrow/reader.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <optional>
#include <set>
#include <stdexcept>

namespace spca {
namespace {

void require_ok(const arrow::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message());
}

template <class T>
T value_of(arrow::Result<T> result) {
  require_ok(result.status());
  return std::move(result).ValueUnsafe();
}

ParquetFile::Kind kind_of_type(arrow::Type::type type) {
  using Kind = ParquetFile::Kind;
  using arrow::Type;
  if (arrow::is_numeric(type) || arrow::is_decimal(type)) return Kind::number;
  if (type == Type::BOOL) return Kind::boolean;
  if (arrow::is_base_binary_like(type) || type == Type::STRING_VIEW || type == Type::DICTIONARY) return Kind::text;
  return arrow::is_temporal(type) ? Kind::date : Kind::other;
}

/// What pandas says of the frame that it wrote.
struct PandasNotes {
  explicit PandasNotes(const arrow::KeyValueMetadata* metadata) {
    if (metadata == nullptr || !metadata->Contains("pandas")) return;
    // The lists come first, and what follows may hold Python's NaN, which is not JSON.
    using Event = nlohmann::json::parse_event_t;
    std::string key;
    const auto visit = [&](int depth, Event event, nlohmann::json& value) {
      if (depth == 1 && event == Event::key) key = value;
      if (depth == 2 && key == "index_columns" && value.is_string()) index.push_back(value);
      if (depth != 2 || event != Event::object_end) return true;
      // A range has no column. Without a name, it only counts the rows.
      if (key == "index_columns" && !value["name"].is_null() && value["start"].is_number_integer() &&
          value["step"].is_number_integer())
        range = Range{value["name"].is_string() ? value["name"].get<std::string>() : value["name"].dump(),
                      value["start"], value["step"]};
      if (key == "columns" && value["pandas_type"] == "categorical" && value["field_name"].is_string())
        categorical.insert(value["field_name"].get<std::string>());
      return true;
    };
    [[maybe_unused]] const nlohmann::json parsed =
        nlohmann::json::parse(value_of(metadata->Get("pandas")), visit, false);
  }

  struct Range {
    std::string name;
    double start;
    double step;
  };
  std::vector<std::string> index;
  std::optional<Range> range;
  std::set<std::string> categorical;
};

/// A type of another program's, such as pandas' periods, is stored as plain numbers that are no measurements.
ParquetFile::Column column_of_field(const arrow::Field& field, const PandasNotes& pandas) {
  using Kind = ParquetFile::Kind;
  const bool is_categorical =
      field.type()->id() == arrow::Type::DICTIONARY || pandas.categorical.contains(field.name());
  const bool is_foreign = field.metadata() && field.metadata()->Contains("ARROW:extension:name");
  return {field.name(),
          is_categorical ? Kind::text
          : is_foreign   ? Kind::other
                         : kind_of_type(field.type()->id()),
          is_categorical};
}

class ArrowParquetFile final : public ParquetFile {
 public:
  explicit ArrowParquetFile(const std::string& path) {
    parquet::ReaderProperties properties;
    properties.set_page_checksum_verification(true);
    parquet::ArrowReaderProperties on_this_thread(false);
    on_this_thread.set_pre_buffer(false);
    parquet::arrow::FileReaderBuilder builder;
    require_ok(builder.OpenFile(path, false, properties));
    reader_ = value_of(builder.properties(on_this_thread)->Build());
    std::shared_ptr<arrow::Schema> schema;
    require_ok(reader_->GetSchema(&schema));
    const auto metadata = reader_->parquet_reader()->metadata();
    const PandasNotes pandas(metadata->key_value_metadata().get());
    for (const auto& field : schema->fields()) columns.push_back(column_of_field(*field, pandas));
    rows = metadata->num_rows();
    Index unclaimed = rows;
    for (int group = 0; group < metadata->num_row_groups() && unclaimed >= 0; ++group) {
      const Index count = metadata->RowGroup(group)->num_rows();
      unclaimed = count < 0 ? -1 : unclaimed - count;
    }
    if (unclaimed != 0) throw std::runtime_error("its groups of rows do not add up");
    index_columns = pandas.index;
    // A column may have the range's name too, and then it is the one that is meant.
    if (!pandas.range || !schema->GetAllFieldIndices(pandas.range->name).empty()) return;
    range_ = pandas.range;
    columns.push_back({range_->name, Kind::other});
    index_columns.push_back(range_->name);
  }

  void read_numbers(Index column, Index first, std::span<double> out) override {
    double* next = out.data();
    const auto wanted = read_column(column, first + std::ssize(out))->Slice(first);
    for (const auto& chunk : wanted->chunks()) {
      // A large integer is rounded, as it is in every other format.
      const auto cast = value_of(arrow::compute::Cast(*chunk, arrow::float64(), arrow::compute::CastOptions::Unsafe()));
      const auto& values = static_cast<const arrow::DoubleArray&>(*cast);
      for (Index i = 0; i < values.length(); ++i) *next++ = values.IsNull(i) ? NAN : values.Value(i);
    }
  }

  std::vector<std::string> read_texts(Index column) override {
    std::vector<std::string> texts;
    if (range_ && column + 1 == std::ssize(columns)) {
      for (Index i = 0; i < rows; ++i)
        texts.push_back(std::to_string(std::llround(range_->start + range_->step * static_cast<double>(i))));
      return texts;
    }
    const auto values = read_column(column, rows);
    for (const auto& chunk : values->chunks()) {
      // A time zone's name could not be looked up on every system, so such times are given in UTC.
      std::shared_ptr<arrow::Array> plain = chunk;
      if (chunk->type_id() == arrow::Type::TIMESTAMP)
        plain =
            value_of(chunk->View(arrow::timestamp(static_cast<const arrow::TimestampType&>(*chunk->type()).unit())));
      const auto cast = arrow::compute::Cast(*plain, arrow::large_utf8(), arrow::compute::CastOptions::Unsafe());
      const arrow::Array& shown = cast.ok() ? **cast : *plain;
      for (Index i = 0; i < shown.length(); ++i)
        texts.push_back(shown.IsNull(i) ? "" : value_of(shown.GetScalar(i))->ToString());
    }
    return texts;
  }

 private:
  std::shared_ptr<arrow::ChunkedArray> read_column(Index column, Index count) {
    std::unique_ptr<parquet::arrow::ColumnReader> reader;
    require_ok(reader_->GetColumn(static_cast<int>(column), &reader));
    std::shared_ptr<arrow::ChunkedArray> values;
    require_ok(reader->NextBatch(count, &values));
    if (!values || values->length() != count)
      throw std::runtime_error("column '" + columns[column].name + "' is too short");
    require_ok(values->Validate());
    return values;
  }

  std::unique_ptr<parquet::arrow::FileReader> reader_;
  std::optional<PandasNotes::Range> range_;
};

}  // namespace

void spca_open_parquet_2(const std::string& path, std::shared_ptr<ParquetFile>& file) {
  file = std::make_shared<ArrowParquetFile>(path);
}

}  // namespace spca

#endif
