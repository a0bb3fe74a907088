#include "io/loading/file_stamps.hpp"

#include <sys/stat.h>

#include <filesystem>

#include "core/checks.hpp"
#include "io/loading/reached_files.hpp"

namespace spca {
namespace {

/// A folder's time changes with any file that is put in it, such as a result, so it has no stamp.
Indices stamp_of_file(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return {};
  return {static_cast<Index>(status.st_ino), status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
}

class GuardedStream final : public SampleStream {
 public:
  GuardedStream(std::shared_ptr<const SampleStream> stream, FileStamps stamps)
      : stream_(std::move(stream)), stamps_(std::move(stamps)) {}

  Index samples() const override { return stream_->samples(); }
  Index variables() const override { return stream_->variables(); }
  bool is_sparse() const override { return stream_->is_sparse(); }
  Index blocks() const override { return stream_->blocks(); }
  Index first_sample(Index block) const override { return stream_->first_sample(block); }
  void read(Index block, const Visit& visit) const override { stream_->read(block, visit); }
  void keep_for_later_passes() const override { stream_->keep_for_later_passes(); }
  void close() const override { stamps_.require_unchanged(); }

  void open(const std::function<void(double)>& progress) const override {
    stamps_.require_unchanged();
    stream_->open(progress);
  }

 private:
  std::shared_ptr<const SampleStream> stream_;
  FileStamps stamps_;
};

}  // namespace

FileStamps::FileStamps(const Communicator& comm, const Names& inputs)
    : comm_(comm), stamps_(std::make_shared<decltype(stamps_)::element_type>()) {
  comm.agree_on_root([&] {
    std::error_code ignored;
    for (const std::string& input : inputs) {
      for (const std::string& file : files_reached_by(input)) {
        if (Indices stamp = stamp_of_file(file); !stamp.empty())
          stamps_->emplace_back(std::filesystem::absolute(file, ignored), std::move(stamp));
      }
    }
  });
}

void FileStamps::require_unchanged() const {
  comm_.agree([&] {
    for (const auto& [file, stamp] : *stamps_) {
      if (stamp_of_file(file) != stamp)
        refuse(
            "{} has changed since it was opened, and a result would mix its two states; run again once it is at rest",
            file);
    }
  });
}

void FileStamps::guard(Dataset& data) const {
  if (!data.stream) return;
  data.stream = std::make_shared<GuardedStream>(data.stream, *this);
  Origin origin = origin_of(data);
  origin.read_values = [stamps = *this, read = std::move(origin.read_values)] {
    stamps.require_unchanged();
    OwnColumns own = read();
    stamps.require_unchanged();
    return own;
  };
  set_origin(data, std::move(origin));
}

}  // namespace spca
