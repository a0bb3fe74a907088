#pragma once

#include <exception>
#include <string_view>

#include "io/text/text_source.hpp"

struct XML_ParserStruct;

namespace spca {

/// An opening tag. Names are given without their namespace's prefix.
struct XmlTag {
  std::string_view name;
  const char** attributes;

  /// Empty if the tag has no such attribute.
  std::string_view operator[](std::string_view attribute) const;
};

/// Parses a piece at a time, with expat. It refuses a DTD, and so every entity but XML's own.
class XmlReader {
 public:
  explicit XmlReader(const TextSource& source);
  virtual ~XmlReader() = default;
  XmlReader(const XmlReader&) = delete;
  XmlReader& operator=(const XmlReader&) = delete;

  /// False once the document has ended.
  bool parse_piece();
  void parse_all();

 private:
  virtual void on_open(const XmlTag& tag) = 0;
  virtual void on_close(std::string_view /*name*/) {}
  virtual void on_text(std::string_view /*text*/) {}

  template <class Work>
  static void handle_event(void* reader, Work work);

  std::string name_;
  std::unique_ptr<ByteStream> bytes_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_ParserStruct*)> parser_{nullptr, nullptr};
  std::exception_ptr failure_;
  Index bytes_since_event_ = 0;
  int depth_ = 0;
  bool has_ended_ = false;
};

}  // namespace spca
