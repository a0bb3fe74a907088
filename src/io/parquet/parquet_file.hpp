#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "spca/core/types.hpp"

// What the module that links to Arrow offers. It is loaded only when a Parquet file is met, since Arrow is large.
namespace spca {

/// Every failure is a std::exception with Arrow's message.
class ParquetFile {
 public:
  enum class Kind { number, boolean, text, date, other };
  struct Column {
    std::string name;
    Kind kind;
    bool is_categorical = false;

    bool operator==(const Column&) const = default;
  };

  virtual ~ParquetFile() = default;
  /// For a column of numbers or booleans, from row `first` on. A null is NaN.
  virtual void read_numbers(Index column, Index first, std::span<double> out) = 0;
  /// A null is empty.
  virtual std::vector<std::string> read_texts(Index column) = 0;

  Index rows = 0;
  std::vector<Column> columns;
  std::vector<std::string> index_columns;  ///< Those that pandas made of its index.
};

/// The number changes with this interface, so that a module from another version is not used.
extern "C" void spca_open_parquet_2(const std::string& path, std::shared_ptr<ParquetFile>& file);

}  // namespace spca
