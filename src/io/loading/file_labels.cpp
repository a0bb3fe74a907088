#include "io/loading/file_labels.hpp"

#include <sys/stat.h>

#include <filesystem>
#include <map>

#include "core/checks.hpp"

namespace spca {
namespace {

std::filesystem::path without_ending(std::filesystem::path path) {
  std::error_code ignored;
  // A dot in a folder's name seldom begins an ending.
  if (std::filesystem::is_directory(path, ignored) && path.extension() != ".zarr") return path;
  if (has_word(".gz .bz2 .xz .zst", lower_case(path.extension().string()))) path.replace_extension();
  return path.replace_extension();
}

}  // namespace

void refuse_repeated_files(const Names& paths) {
  std::map<std::pair<dev_t, ino_t>, std::string> seen;
  for (const std::string& path : paths) {
    // plink files also go by their prefix.
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 && stat((path + ".bed").c_str(), &status) != 0) continue;
    const auto [earlier, is_new] = seen.try_emplace({status.st_dev, status.st_ino}, path);
    if (is_new) continue;
    if (earlier->second == path) refuse("{} is given twice; give each input once", path);
    refuse("{} and {} are the same file; give each input once", earlier->second, path);
  }
}

Names label_files(const Names& paths) {
  std::vector<std::filesystem::path> wholes;
  std::map<std::filesystem::path, int> stems;
  for (const std::string& path : paths) {
    if (path.empty()) refuse("the name of an input is empty");
    const std::filesystem::path whole = std::filesystem::absolute(path).lexically_normal();
    wholes.push_back(whole.has_filename() ? whole : whole.parent_path());
    ++stems[without_ending(wholes.back())];
  }
  Names labels;
  std::vector<std::filesystem::path> folders;
  for (const std::filesystem::path& whole : wholes) {
    labels.push_back((stems[without_ending(whole)] > 1 ? whole : without_ending(whole)).filename());
    folders.push_back(whole.parent_path());
  }
  for (bool has_grown = true; has_grown;) {
    has_grown = false;
    std::map<std::string, int> uses;
    for (const std::string& label : labels) ++uses[label];
    for (std::size_t i = 0; i < labels.size(); ++i) {
      if (uses[labels[i]] == 1 || !folders[i].has_filename()) continue;
      labels[i] = folders[i].filename() / labels[i];
      folders[i] = folders[i].parent_path();
      has_grown = true;
    }
  }
  return labels;
}

}  // namespace spca
