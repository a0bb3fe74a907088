#pragma once

#include <span>
#include <string_view>

#include "core/bytes.hpp"

namespace spca {

// zlib's format, a whole piece at a time. libdeflate is two or three times as quick, and is used where it was found.

Bytes deflated(std::string_view bytes);
/// Returns false unless the bytes are sound, and fill `out` exactly.
bool inflate_exactly(std::string_view packed, std::span<char> out);

}  // namespace spca
