#pragma once

#include <cstdlib>
#include <memory>
#include <optional>

#include "core/checks.hpp"
#include "io/genotypes/genotype_file.hpp"
#include "io/genotypes/htslib.hpp"

namespace spca {

/// A FORMAT field of one record: `width` values for each person, in htslib's encoding.
template <class T>
struct FieldValues {
  const T* values;
  Index width;

  std::span<const T> of(Index person) const { return {values + person * width, values + (person + 1) * width}; }
};

/// The records of a local VCF or BCF file, one after another. Passing over one decodes nothing.
class VcfRecords {
 public:
  /// Refuses a file that shows that it is cut short.
  explicit VcfRecords(std::string path);

  bool is_bcf() const { return file_->format.format == bcf; }
  Index people() const { return bcf_hdr_nsamples(header_); }
  Names ids() const { return {header_->samples, header_->samples + people()}; }

  /// Of the next record; nothing for a file that can be read only from its start.
  std::optional<Bookmark> bookmark() const;
  void go_to(const Bookmark& bookmark);

  /// False at the end.
  bool next();
  /// Of the current record; the views last until the next call.
  Variant variant();
  /// These come after variant(). A field that the record lacks gives nothing.
  void decode();
  Index alleles() const { return record_->n_allele; }
  std::optional<FieldValues<std::int32_t>> calls() { return field<std::int32_t>("GT", BCF_HT_INT, calls_); }
  std::optional<FieldValues<float>> dosages() { return field<float>("DS", BCF_HT_REAL, dosages_); }
  bool declares_dosages() const {
    const int id = library_.bcf_hdr_id2int(header_.get(), BCF_DT_ID, "DS");
    return bcf_hdr_idinfo_exists(header_.get(), BCF_HL_FMT, id);
  }

  /// Refuses the file, naming the current record.
  template <class... Args>
  [[noreturn]] void fail(fmt::format_string<Args...> message, Args&&... args) const {
    refuse("{}, record {}{}: {}", path_, number_, place_.empty() ? "" : " at " + place_,
           fmt::format(message, std::forward<Args>(args)...));
  }
  const char* id_of(Index person) const { return header_->samples[person]; }

 private:
  /// Memory that htslib allocates and grows.
  struct Grown {
    Grown() = default;
    Grown(const Grown&) = delete;
    Grown& operator=(const Grown&) = delete;
    ~Grown() { std::free(data); }

    void* data = nullptr;
    int capacity = 0;
  };
  struct Line : kstring_t {
    Line() : kstring_t{} {}
    Line(const Line&) = delete;
    Line& operator=(const Line&) = delete;
    ~Line() { std::free(s); }
  };

  template <class T>
  std::optional<FieldValues<T>> field(const char* name, int type, Grown& memory) {
    constexpr int kNotInHeader = -1;
    constexpr int kOfAnotherType = -2;
    constexpr int kNotInRecord = -3;
    const int count =
        library_.bcf_get_format_values(header_.get(), record_.get(), name, &memory.data, &memory.capacity, type);
    if (count == kNotInHeader || count == kNotInRecord) return std::nullopt;
    if (count == kOfAnotherType)
      fail("the header must declare {} with Type={}", name, type == BCF_HT_REAL ? "Float" : "String");
    if (count < people()) fail("its {} cannot be read", name);
    return FieldValues<T>{static_cast<const T*>(memory.data), count / people()};
  }

  void open_file();
  Variant variant_of_line() const;
  Variant variant_of_record();

  std::string path_;
  const Htslib& library_;
  std::unique_ptr<htsFile, decltype(&hts_close)> file_;
  std::unique_ptr<bcf_hdr_t, decltype(&bcf_hdr_destroy)> header_;
  std::unique_ptr<bcf1_t, decltype(&bcf_destroy)> record_;
  Line line_;
  Line parsed_line_;
  Grown calls_;
  Grown dosages_;
  std::string counted_allele_;
  std::string place_;
  Index number_ = 0;
};

}  // namespace spca
