#pragma once

#include "io/hdf5/writer.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// Writes the ranks' lists, joined in rank order, as chunks that the ranks have compressed. Texts get one width. It
/// returns false, and writes nothing, for a short list, or for texts of very uneven lengths. `writer` is rank 0's.
/// Collective.
template <class T>
bool put_compressed_list(const Communicator& comm, h5::Writer* writer, const std::string& name, h5::Writer::Type type,
                         std::span<const T> mine);

}  // namespace spca
