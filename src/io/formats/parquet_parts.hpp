#pragma once

#include <functional>

#include "core/text.hpp"
#include "io/parquet/parquet_file.hpp"

namespace spca {

/// The rows of all the parts in a folder, one after another. A folder on the way that is named KEY=VALUE adds a column.
std::shared_ptr<ParquetFile> joined_parquet_parts(
    const std::string& folder, const std::function<std::shared_ptr<ParquetFile>(const std::string&)>& open);

}  // namespace spca
