#pragma once

#include <functional>
#include <memory>
#include <string>

#include "spca/core/types.hpp"

namespace spca {

class ByteStream {
 public:
  virtual ~ByteStream() = default;
  /// Gives fewer than `size` bytes only at the end. Refuses a stream that is damaged or cut short.
  virtual Index read(char* out, Index size) = 0;
};

/// Text that can be read from its start as often as is needed: a file, or something inside one.
struct TextSource {
  /// A file, plain or compressed.
  TextSource(const std::string& path);  // NOLINT(google-explicit-constructor)
  TextSource(std::string shown_name, double limit, std::function<std::unique_ptr<ByteStream>()> opener)
      : name(std::move(shown_name)), most_bytes(limit), open(std::move(opener)) {}

  /// Of a plain file, the lines that begin in `count` of `parts` equal runs of its bytes, from the part'th on.
  TextSource part(int part, int parts, int count = 1) const;

  std::string name;              ///< For messages.
  double most_bytes = 0;         ///< The text is no longer than this.
  bool is_plain_file = false;    ///< `name` is a path, and the file's bytes are the text.
  bool is_continuation = false;  ///< It begins within a file, and so has no mark of its encoding.
  std::function<std::unique_ptr<ByteStream>()> open;
};

/// Refuses a path that is absent or unreadable.
void require_readable(const std::string& path);

/// At most the first `count` bytes.
std::string first_bytes(const TextSource& source, Index count);

}  // namespace spca
