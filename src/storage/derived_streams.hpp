#pragma once

#include "storage/dataset.hpp"

namespace spca {

/// The data's own stream, or one that copies its storage into blocks of samples when it is first opened.
std::shared_ptr<const SampleStream> stream_of(const Dataset& data);

/// Only these samples, which ascend.
std::shared_ptr<const SampleStream> with_samples(std::shared_ptr<const SampleStream> stream, Indices samples);

}  // namespace spca
