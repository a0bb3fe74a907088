#ifdef SPCA_HTSLIB_LIBRARY

#include "io/genotypes/vcf_records.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "io/genotypes/regular_file.hpp"
#include "io/text/line_reader.hpp"

namespace spca {

VcfRecords::VcfRecords(std::string path)
    : path_(std::move(path)),
      library_(Htslib::loaded_for(path_)),
      file_(nullptr, library_.hts_close),
      header_(nullptr, library_.bcf_hdr_destroy),
      record_(library_.bcf_init(), library_.bcf_destroy) {
  if (!record_) throw std::bad_alloc();
  open_file();
  if (library_.hts_check_EOF(file_.get()) <= 0)
    refuse("{} lacks the block that ends a bgzip file, so it is cut short; copy or make it again", path_);
  header_.reset(library_.bcf_hdr_read(file_.get()));
  if (!header_) refuse("the header of {} cannot be read: it is damaged or cut short, or names a person twice", path_);
  if (people() == 0) refuse("{} lists variants but no people, so it has no genotypes", path_);
}

// htslib takes some names for addresses on a network, and some contents for directions to one. So it gets an open
// file, under a name of ours, and only once it has itself taken the content for variants.
void VcfRecords::open_file() {
  const RegularFile local(path_);
  const int descriptor = fcntl(local.descriptor(), F_DUPFD_CLOEXEC, 0);
  std::unique_ptr<hFILE, decltype(&hclose_abruptly)> stream(descriptor < 0 ? nullptr : library_.hdopen(descriptor, "r"),
                                                            library_.hclose_abruptly);
  if (!stream) {
    close(descriptor);
    refuse("cannot open {}", path_);
  }
  htsFormat format{};
  if (library_.hts_detect_format(stream.get(), &format) != 0 || (format.format != vcf && format.format != bcf) ||
      (format.compression != no_compression && format.compression != gzip && format.compression != bgzf))
    refuse("{} is damaged, or packed by another program than gzip or bgzip; unpack it first", path_);
  if (format.format == vcf && format.compression == no_compression) {
    // Cut in its last call, 0/1 would be read as the haploid 0.
    std::array<std::uint8_t, 1> last{};
    local.read(local.size() - 1, last);
    if (last[0] != '\n') refuse("the last line of {} has no line end, so the file may be cut short", path_);
  }
  file_.reset(library_.hts_hopen(stream.get(), fmt::format("/dev/fd/{}", descriptor).c_str(), "r"));
  if (!file_) refuse("{} is damaged; copy or make it again", path_);
  std::ignore = stream.release();
}

std::optional<Bookmark> VcfRecords::bookmark() const {
  if (file_->format.compression == bgzf) return Bookmark{number_, bgzf_tell(file_->fp.bgzf)};
  if (file_->is_bgzf == 0) return Bookmark{number_, htell(file_->fp.hfile)};
  return std::nullopt;
}

void VcfRecords::go_to(const Bookmark& bookmark) {
  if (bookmark.variant == 0) return;
  if ((file_->is_bgzf != 0 ? library_.bgzf_seek(file_->fp.bgzf, bookmark.place, SEEK_SET)
                           : library_.hseek(file_->fp.hfile, bookmark.place, SEEK_SET)) < 0)
    refuse("{} changed while it was read", path_);
  number_ = bookmark.variant;
}

bool VcfRecords::next() {
  constexpr int kEnd = -1;
  place_.clear();
  int status = 0;
  if (is_bcf()) {
    status = library_.bcf_read(file_.get(), header_.get(), record_.get());
  } else {
    while ((status = library_.hts_getline(file_.get(), '\n', &line_)) >= 0 && line_.l == 0) {
    }
  }
  // A line may be returned in part, and the error only noted.
  if (status < kEnd || (file_->is_bgzf != 0 && file_->fp.bgzf->errcode != 0) ||
      (status != kEnd && is_bcf() && record_->errcode != 0))
    refuse("{} is damaged or cut short after {} records; copy or make it again", path_, number_);
  ++number_;
  return status != kEnd;
}

Variant VcfRecords::variant() {
  const Variant variant = is_bcf() ? variant_of_record() : variant_of_line();
  place_ = fmt::format("{}:{}", excerpt(variant.chromosome), variant.position);
  return variant;
}

// htslib would pass over spare columns, and take a position that is no number for 0.
Variant VcfRecords::variant_of_line() const {
  constexpr Index kColumnsBeforePeople = 9;
  std::string_view line(line_.s, line_.l);
  if (const Index columns = std::ranges::count(line, '\t') + 1; columns != kColumnsBeforePeople + people())
    fail("it has {} columns between tabs, where the header has {}", columns, kColumnsBeforePeople + people());
  if (line.find('\0') != std::string_view::npos) fail("it holds a zero byte, so the file is damaged");
  std::array<std::string_view, 5> fields;
  for (std::string_view& text : fields) {
    text = line.substr(0, line.find('\t'));
    line.remove_prefix(text.size() + 1);
    if (text.empty()) fail("one of its first five columns is empty");
  }
  const Index position = parse_whole(fields[1]).value_or(-1);
  if (position < 0) fail("the position '{}' is not a whole number", excerpt(fields[1]));
  return {fields[2], fields[0], position, fields[4], fields[3]};
}

Variant VcfRecords::variant_of_record() {
  const char* chromosome = bcf_seqname(header_.get(), record_.get());
  if (library_.bcf_unpack(record_.get(), BCF_UN_STR) != 0 || chromosome == nullptr || alleles() < 1 ||
      record_->n_sample != people())
    fail("it does not fit the header, so the file is damaged");
  counted_allele_ = alleles() > 1 ? record_->d.allele[1] : ".";
  for (Index a = 2; a < alleles(); ++a) counted_allele_.append(",").append(record_->d.allele[a]);
  return {record_->d.id, chromosome, record_->pos + 1, counted_allele_, record_->d.allele[0]};
}

void VcfRecords::decode() {
  if (is_bcf()) return;
  // Parsing writes into the text, which the variant's views still need.
  parsed_line_.l = 0;
  if (kputsn(line_.s, line_.l, &parsed_line_) < 0) throw std::bad_alloc();
  // Many files leave their chromosomes or their fields out of the header.
  constexpr int kHarmless = BCF_ERR_CTG_UNDEF | BCF_ERR_TAG_UNDEF;
  if (library_.vcf_parse(&parsed_line_, header_.get(), record_.get()) != 0 || (record_->errcode & ~kHarmless) != 0)
    fail("it is not valid VCF; bcftools view says why");
}

}  // namespace spca

#endif
