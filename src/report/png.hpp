#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "core/matrix.hpp"

namespace spca::html {

using Color = std::array<std::uint8_t, 3>;

/// A picture as a data address. Each pixel is a place in the palette, and the top row comes first.
std::string png_address(const std::vector<std::uint8_t>& pixels, Index width, const std::vector<Color>& palette);

}  // namespace spca::html
