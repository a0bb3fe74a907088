#include "io/loading/reached_files.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "io/formats/formats.hpp"
#include "io/genotypes/recognition.hpp"
#include "io/hdf5/sources.hpp"

namespace spca {

Names files_reached_by(const std::string& path) {
  std::error_code ignored;
  Names files{path};
  // A name in a file is looked up from the folder through which the file was reached, so that folder counts.
  std::set<std::filesystem::path> seen;
  const auto add = [&](const Names& more) {
    for (const std::filesystem::path file : more) {
      const std::filesystem::path folder = std::filesystem::absolute(file, ignored).parent_path();
      if (seen.insert(std::filesystem::weakly_canonical(folder, ignored) / file.filename()).second)
        files.push_back(file);
    }
  };
  add(tenx_members(path));
  add(parquet_parts(path));
  add(plink_members(path));
  add(vocabulary_paths(path));
  for (std::size_t next = 0; next < files.size(); ++next) add(h5::files_named_in(files[next]));
  std::ranges::move(files_in_zarr_store(path), std::back_inserter(files));
  return files;
}

}  // namespace spca
