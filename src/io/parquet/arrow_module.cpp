#include "io/parquet/parquet_file.hpp"

// The checks of style see this file even where Arrow is absent.
#if __has_include(<parquet/arrow/reader.h>)

#include <arrow/array/array_primitive.h>
#include <arrow/chunked_array.h>
#include <arrow/compute/cast.h>
#include <arrow/scalar.h>
#include <arrow/util/key_value_metadata.h>
#include <parquet/arrow/reader.h>

#include <cmath>
#include <nlohmann/json.hpp>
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

std::vector<std::string> pandas_index(const arrow::KeyValueMetadata* metadata) {
  std::vector<std::string> names;
  if (metadata == nullptr || !metadata->Contains("pandas")) return names;
  // The list comes first, and what follows may hold Python's NaN, which is not JSON.
  const std::string text = value_of(metadata->Get("pandas"));
  std::string key;
  const auto visit = [&](int depth, nlohmann::json::parse_event_t event, nlohmann::json& value) {
    if (depth == 1 && event == nlohmann::json::parse_event_t::key) key = value;
    // A range is described by an object, and has no column.
    if (depth == 2 && key == "index_columns" && value.is_string()) names.push_back(value);
    return true;
  };
  [[maybe_unused]] const nlohmann::json parsed = nlohmann::json::parse(text, visit, false);
  return names;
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
    for (const auto& field : schema->fields()) columns.push_back({field->name(), kind_of_type(field->type()->id())});
    const auto metadata = reader_->parquet_reader()->metadata();
    rows = metadata->num_rows();
    Index unclaimed = rows;
    for (int group = 0; group < metadata->num_row_groups() && unclaimed >= 0; ++group) {
      const Index count = metadata->RowGroup(group)->num_rows();
      unclaimed = count < 0 ? -1 : unclaimed - count;
    }
    if (unclaimed != 0) throw std::runtime_error("its groups of rows do not add up");
    index_columns = pandas_index(metadata->key_value_metadata().get());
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
};

}  // namespace

void spca_open_parquet_1(const std::string& path, std::shared_ptr<ParquetFile>& file) {
  file = std::make_shared<ArrowParquetFile>(path);
}

}  // namespace spca

#endif
