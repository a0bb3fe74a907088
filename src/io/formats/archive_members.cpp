#include "io/formats/archive_members.hpp"

#include <algorithm>
#include <filesystem>

#include "core/checks.hpp"

namespace spca {
namespace {

bool is_hidden_member(const std::string& member) {
  return std::ranges::any_of(std::filesystem::path(member), [](const std::filesystem::path& part) {
    return part == "__MACOSX" || (part.native().starts_with('.') && part != "." && part != "..");
  });
}

template <class Test>
Names members_where(const Names& members, Test test) {
  Names found;
  std::ranges::copy_if(members, std::back_inserter(found), test);
  return found;
}

/// By its path, or else by its own name or by a folder that holds it.
Names members_named(const Names& members, const std::string& name) {
  if (std::ranges::count(members, name) > 0) return {name};
  const std::string folder = name.ends_with('/') ? name : name + "/";
  return members_where(members, [&](const std::string& member) {
    return member.ends_with("/" + name) || ("/" + member).find("/" + folder) != std::string::npos;
  });
}

}  // namespace

Folder folder_in(const Archive& archive) {
  Names members = archive.members();
  for (const std::filesystem::path member : members) {
    if (member.filename() == ".zarray" || member.filename() == "zarr.json")
      refuse("{} holds a zarr store; unpack it, and name the folder", archive.path());
  }
  std::erase_if(members, is_hidden_member);
  if (members.empty()) refuse("{} is an archive without any file", archive.path());
  if (std::ranges::all_of(members, [](const std::string& member) { return member.ends_with(".npy"); }))
    refuse("{} is a NumPy archive (.npz); write the array with numpy.save, or a sparse one with scipy.io.mmwrite",
           archive.path());
  return {archive.path(), members, [archive](const std::string& member) { return archive.open(member); }};
}

std::string choose_member(const Folder& folder, const std::string& dataset) {
  const Names candidates = dataset.empty() ? folder.members : members_named(folder.members, dataset);
  if (candidates.empty())
    refuse("{} has no member '{}'; `dataset` may be: {}", folder.name, dataset, first_few(folder.members, 20));
  if (candidates.size() == 1) return candidates[0];
  const Names matrices = members_where(candidates, [](const std::string& member) {
    return without_packed_ending(lower_case(member)).ends_with("matrix.mtx");
  });
  if (matrices.size() == 1 && is_tenx_matrix(folder, matrices[0])) return matrices[0];
  refuse("{} holds several files; choose one with `dataset`: {}", folder.name,
         first_few(matrices.size() > 1 ? matrices : candidates, 20));
}

}  // namespace spca
