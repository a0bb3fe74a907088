#pragma once

#include "io/formats/formats.hpp"
#include "io/text/archive.hpp"

namespace spca {

/// Without hidden files, and without those that macOS adds.
Folder folder_in(const Archive& archive);

/// The member that `dataset` names, or else the only one, or the only 10x matrix.
std::string choose_member(const Folder& folder, const std::string& dataset);

}  // namespace spca
