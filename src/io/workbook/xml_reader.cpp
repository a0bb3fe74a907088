#include "io/workbook/xml_reader.hpp"

#ifdef SPCA_HAS_EXPAT
#include <expat.h>
#endif

#include "core/checks.hpp"

namespace spca {
namespace {

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

}  // namespace

std::string_view XmlTag::operator[](std::string_view attribute) const {
  for (const char** pair = attributes; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == attribute && !std::string_view(pair[0]).starts_with("xmlns:")) return pair[1];
  }
  return {};
}

void XmlReader::parse_all() {
  while (parse_piece()) continue;
}

#ifdef SPCA_HAS_EXPAT

/// No exception may pass through the C library.
template <class Work>
void XmlReader::handle_event(void* reader, Work work) {
  auto& self = *static_cast<XmlReader*>(reader);
  if (self.failure_) return;
  self.bytes_since_event_ = 0;
  try {
    work(self);
  } catch (...) {
    self.failure_ = std::current_exception();
    XML_StopParser(self.parser_.get(), XML_FALSE);
  }
}

XmlReader::XmlReader(const TextSource& source)
    : name_(source.name), bytes_(source.open()), parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
  constexpr int kDeepest = 64;
  if (!parser_) throw std::bad_alloc();
  XML_SetUserData(parser_.get(), this);
  XML_SetStartElementHandler(parser_.get(), [](void* reader, const char* name, const char** attributes) {
    handle_event(reader, [&](XmlReader& self) {
      if (++self.depth_ > kDeepest) refuse("{} nests its tags past the limit of {}", self.name_, +kDeepest);
      self.on_open({without_prefix(name), attributes});
    });
  });
  XML_SetEndElementHandler(parser_.get(), [](void* reader, const char* name) {
    handle_event(reader, [&](XmlReader& self) {
      --self.depth_;
      self.on_close(without_prefix(name));
    });
  });
  XML_SetCharacterDataHandler(parser_.get(), [](void* reader, const char* text, int length) {
    handle_event(reader, [&](XmlReader& self) { self.on_text({text, static_cast<std::size_t>(length)}); });
  });
  XML_SetStartDoctypeDeclHandler(parser_.get(), [](void* reader, const char*, const char*, const char*, int) {
    handle_event(reader, [](XmlReader& self) { refuse("{} has a DTD, which no workbook may have", self.name_); });
  });
}

bool XmlReader::parse_piece() {
  constexpr int kPieceBytes = 1 << 15;
  // expat parses an unfinished tag again with every piece.
  constexpr Index kLongestTag = Index{1} << 20;
  if (has_ended_) return false;
  void* piece = XML_GetBuffer(parser_.get(), kPieceBytes);
  if (piece == nullptr) throw std::bad_alloc();
  const Index count = bytes_->read(static_cast<char*>(piece), kPieceBytes);
  has_ended_ = count < kPieceBytes;
  bytes_since_event_ += count;
  const XML_Status status = XML_ParseBuffer(parser_.get(), static_cast<int>(count), has_ended_ ? 1 : 0);
  if (failure_) std::rethrow_exception(failure_);
  if (status != XML_STATUS_OK)
    refuse("{} is damaged: {}; save the workbook again", name_, XML_ErrorString(XML_GetErrorCode(parser_.get())));
  if (bytes_since_event_ > kLongestTag) refuse("{} has a tag that is longer than the limit of 1 MiB", name_);
  return !has_ended_;
}

#else

XmlReader::XmlReader(const TextSource& source) {
  refuse("{} is part of an Excel workbook, and this spca was built without expat; save the sheet as CSV", source.name);
}

bool XmlReader::parse_piece() { return false; }

#endif

}  // namespace spca
