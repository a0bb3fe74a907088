#pragma once

#include "spca/core/types.hpp"

namespace spca {

/// The sizes at which the work takes another way. Tests lower them with SPCA_THRESHOLDS=NAME=VALUE,..., so that small
/// cases go the ways of large ones.
struct Thresholds {
  /// Up to this many variables, every rank may keep Σ: it takes 134 MB.
  Index known_gram = 4096;
  /// From this many samples on, streaming them saves more than its passes cost.
  Index tall_samples = 10000;
  /// Values in a block of a stream, on average. Each block costs a round of messages.
  Index block_entries = Index{1} << 21;
  /// Of sorted entries on a rank, before they go to a scratch file.
  Index held_bytes = Index{64} << 20;
  /// Doubles in the largest block of gathered columns.
  Index gathered_values = Index{1} << 21;
  /// A matrix this small is read from the cache, where short columns cost less to read than to screen.
  Index cached_bytes = Index{1} << 20;
  /// Longer lists of largest entries are found by counting, and not by merging.
  Index merged_list = 4096;
  /// On several ranks, the automatic eigensolver is ScaLAPACK from this order on.
  Index scalapack_order = 512;

  /// Up to this many multiply-adds a pass, starts are dropped only when hopeless; above it, half go at each step.
  Index cheap_pass = 4'000'000;
  /// Above this, three quarters go at each step, and the finalists turn to exchanges after a few steps: an exchange
  /// round does the work of several steps for one pass.
  Index dear_pass = 250'000'000;
  /// Above this k, one exchange changes too little to pay for its k × k matrix.
  Index exchanged_support = 512;
  /// Up to this many rows of Σ, measuring them is quicker than hashing.
  Index hashed_rows = 1024;
  /// The least sample on which starts climb. It gives a correlation to about 1/64.
  Index sampled_rows = 4096;
  /// Up to this many variables, one rank can work on all of them at once: in the orthogonal search, the exact search
  /// for a selection, and the first pool of a proof's tree.
  Index whole_pool = 512;

  /// From this order on, the relaxation on all the samples is slow to converge, and the splits go before it.
  Index split_order = 400;
  /// From this many multiply-adds on, the row sums are too dear to come before the split on the major variables.
  Index dear_rows = 100'000'000'000;
  /// From this many values on, a set of vectors over the samples is worth the messages that give each an owner.
  Index owned_lanes = 16384;
  /// The most of a matrix's copy that a rank holds for its team. With more, its columns keep it busy without teams.
  Index team_bytes = Index{16} << 20;
  /// From this order on, the ranks share the factoring of Σ.
  Index shared_factor = 256;
  /// From this length on, a list in a result is compressed.
  Index compressed_list = 16384;
  /// Up to this order, all the eigenpairs cost no more than a few steps towards some.
  Index whole_spectrum = 1200;
};

/// The environment is read at the first call.
const Thresholds& thresholds();

}  // namespace spca
