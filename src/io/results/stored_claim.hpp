#pragma once

#include "io/hdf5/writer.hpp"
#include "io/results/stored_result.hpp"

namespace spca {

void write_claim(h5::Writer& writer, const Claim& claim);

/// A file from spca 0.1 has bounds and no claim. It gets the widest that is sure to hold.
Claim read_claim(const StoredResult& stored);

}  // namespace spca
