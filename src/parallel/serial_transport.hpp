#pragma once

#include <memory>

#include "parallel/transport.hpp"

namespace spca {

/// One rank, which needs no library.
std::shared_ptr<const Transport> serial_transport();

}  // namespace spca
