#include "io/workbook/workbook.hpp"

#include <algorithm>
#include <filesystem>

#include "core/checks.hpp"
#include "io/text/line_reader.hpp"
#include "io/workbook/dates.hpp"

namespace spca {
namespace {

constexpr std::size_t kMostSheets = 1'000;
constexpr std::size_t kLongestCell = std::size_t{1} << 20U;
constexpr std::size_t kMostSharedBytes = std::size_t{1} << 30U;

class TagVisitor final : public XmlReader {
 public:
  TagVisitor(const TextSource& source, std::function<void(const XmlTag&)> visit)
      : XmlReader(source), visit_(std::move(visit)) {}

 private:
  void on_open(const XmlTag& tag) override { visit_(tag); }

  std::function<void(const XmlTag&)> visit_;
};

class SharedStringsReader final : public XmlReader {
 public:
  SharedStringsReader(const TextSource& source, Workbook& book) : XmlReader(source), book_(book) {}

 private:
  void on_open(const XmlTag& tag) override { text_.open(tag.name); }
  void on_text(std::string_view text) override { text_.add(text); }
  void on_close(std::string_view name) override {
    text_.close(name);
    if (name != "si") return;
    bytes_ += sizeof(std::string) + book_.shared_strings.emplace_back(text_.take()).size();
    if (bytes_ > kMostSharedBytes)
      refuse("the strings of {} pass the limit of 1 GiB; save the sheet as CSV", book_.archive.path());
  }

  Workbook& book_;
  RichText text_;
  std::size_t bytes_ = 0;
};

bool is_xml_true(std::string_view value) { return value == "1" || value == "true"; }

/// The names of parts ignore letter case.
class Parts {
 public:
  explicit Parts(const Archive& archive) : path_(archive.path()) {
    for (const std::string& member : archive.members()) {
      std::string key = lower_case(member);
      std::ranges::replace(key, '\\', '/');
      members_[key] = member;
    }
  }

  bool has(const std::string& part) const { return members_.contains(lower_case(part)); }
  const std::string& member(const std::string& part) const {
    if (!has(part)) refuse("{} lacks its part {}; save the workbook again", path_, part);
    return members_.at(lower_case(part));
  }

 private:
  std::string path_;
  std::map<std::string, std::string> members_;
};

struct Relation {
  std::string kind;
  std::string part;
};

std::map<std::string, Relation> read_relations(const TextSource& source) {
  std::map<std::string, Relation> relations;
  TagVisitor(source, [&](const XmlTag& tag) {
    if (tag.name != "Relationship") return;
    const std::string_view type = tag["Type"];
    const std::filesystem::path part = (std::filesystem::path("/xl") / tag["Target"]).lexically_normal();
    relations[std::string(tag["Id"])] = {std::string(type.substr(type.rfind('/') + 1)), part.relative_path()};
  }).parse_all();
  return relations;
}

std::vector<bool> read_date_styles(const TextSource& source) {
  std::map<Index, bool> custom_is_date;
  std::vector<Index> formats;
  std::string section;
  TagVisitor(source, [&](const XmlTag& tag) {
    // Other sections have tags of the same names.
    if (has_word("numFmts cellStyleXfs cellXfs dxfs extLst", tag.name)) section = tag.name;
    const Index id = parse_whole(tag["numFmtId"]).value_or(0);
    if (section == "numFmts" && tag.name == "numFmt") custom_is_date[id] = is_date_format(tag["formatCode"]);
    if (section == "cellXfs" && tag.name == "xf") formats.push_back(id);
  }).parse_all();
  std::vector<bool> is_date;
  for (const Index id : formats)
    is_date.push_back(custom_is_date.contains(id) ? custom_is_date[id] : is_built_in_date_format(id));
  return is_date;
}

}  // namespace

std::optional<Workbook> Workbook::in(const Archive& archive) {
  const Parts parts(archive);
  if (parts.has("xl/workbook.bin"))
    refuse("{} is a binary Excel workbook (.xlsb); save it as .xlsx or CSV", archive.path());
  if (parts.has("mimetype") && parts.has("content.xml"))
    refuse("{} is an OpenDocument file (.ods); save it as .xlsx or CSV", archive.path());
  if (!parts.has("xl/workbook.xml")) return std::nullopt;
  const auto open = [&](const std::string& part) { return archive.open(parts.member(part)); };
  std::map<std::string, Relation> relations = read_relations(open("xl/_rels/workbook.xml.rels"));
  Workbook book{archive};
  TagVisitor(open("xl/workbook.xml"), [&](const XmlTag& tag) {
    if (tag.name == "workbookPr") book.counts_from_1904 |= is_xml_true(tag["date1904"]);
    if (tag.name == "calcPr") book.asks_for_calculation = is_xml_true(tag["fullCalcOnLoad"]);
    if (tag.name != "sheet") return;
    if (book.sheets.size() == kMostSheets) refuse("{} has more sheets than the limit of 1,000", archive.path());
    const Relation& relation = relations[std::string(tag["id"])];
    book.sheets.push_back({std::string(tag["name"]), relation.kind == "worksheet" ? parts.member(relation.part) : "",
                           tag["state"].empty() || tag["state"] == "visible"});
  }).parse_all();
  const auto part_of_kind = [&](std::string_view kind) -> std::string {
    const auto found = std::ranges::find_if(relations, [&](const auto& pair) { return pair.second.kind == kind; });
    return found == relations.end() ? "" : found->second.part;
  };
  // Some writers name a list of strings that they do not write. A cell that needs one is refused.
  if (const std::string part = part_of_kind("sharedStrings"); parts.has(part))
    SharedStringsReader(open(part), book).parse_all();
  if (const std::string part = part_of_kind("styles"); !part.empty()) book.style_is_date = read_date_styles(open(part));
  return book;
}

void RichText::open(std::string_view tag) {
  is_in_guide_ |= tag == "rPh";
  is_in_text_ = (tag == "t" || tag == "v") && !is_in_guide_;
}

void RichText::close(std::string_view tag) {
  is_in_guide_ &= tag != "rPh";
  is_in_text_ = false;
}

void RichText::add(std::string_view text) {
  if (is_in_text_) text_ += text;
  if (text_.size() > kLongestCell) refuse("a cell of the workbook is longer than the limit of 1 MiB");
}

std::string RichText::take() {
  std::string line;
  for (std::string_view rest = text_; !rest.empty();) {
    // Excel writes a control character as _x000D_, and the underscore of such a text as _x005F_.
    const bool is_escape = rest.size() >= 7 && rest[6] == '_' &&
                           (rest.starts_with("_x000") || rest.starts_with("_x001") || rest.starts_with("_x005F"));
    const bool is_control = is_escape ? rest[4] != '5' : static_cast<unsigned char>(rest[0]) < ' ';
    line += is_control ? ' ' : rest[0];
    rest.remove_prefix(is_escape ? 7 : 1);
  }
  text_.clear();
  return std::string(trim(line));
}

}  // namespace spca
