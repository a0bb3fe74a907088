#pragma once

#include "core/text.hpp"
#include "spca/core/types.hpp"

namespace spca::zarr {

/// Undoes the codecs, last first. Refuses bytes that are damaged, or that give more than `most`.
std::string decoded(std::string bytes, const Names& codecs, Index most, const std::string& place);

[[noreturn]] void refuse_chunk(const std::string& place);

std::uint64_t little_endian(std::string_view bytes);

}  // namespace spca::zarr
