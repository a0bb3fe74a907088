// libFuzzer's entry to the reader of zarr. The input is an array's description, a zero byte, and its first chunk.
#include <filesystem>
#include <fstream>

#include "fuzz_file.hpp"
#include "io/zarr/array.hpp"
#include "spca/core/errors.hpp"

namespace {

struct ScratchFolder {
  ScratchFolder() { std::filesystem::create_directories(path / "c/0"); }
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path = std::filesystem::temp_directory_path() / ("spca-zarr-" + std::to_string(getpid()));
};

void read_start(const spca::zarr::Node& node, spca::Index dimensions) {
  try {
    spca::zarr::Array array(node, dimensions);
    const spca::Index height = std::min<spca::Index>(array.layout().shape[0], 8);
    const spca::Index width = std::min<spca::Index>(array.length(), 8);
    std::vector<double> values(height * width);
    if (dimensions == 1) array.read_texts(0, width);
    array.read_box(0, 0, height, width, values.data());
  } catch (const spca::InputError&) {
    // The one way in which a bad store may end.
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const ScratchFolder folder;
  const std::string_view text = spca::fuzz::as_text(bytes, size);
  const std::string_view description = text.substr(0, text.find('\0'));
  std::filesystem::remove(folder.path / "zarr.json");
  const bool is_version_3 = description.find("node_type") != std::string_view::npos;
  std::ofstream(folder.path / (is_version_3 ? "zarr.json" : ".zarray")) << description;
  for (const char* chunk : {"0", "0.0", "c.0", "c/0/0"})
    std::ofstream(folder.path / chunk) << text.substr(std::min(size, description.size() + 1));
  try {
    const auto node = spca::zarr::Node::at(folder.path);
    read_start(node, 1);
    read_start(node, 2);
  } catch (const spca::InputError&) {
    // The description is not JSON.
  }
  return 0;
}
