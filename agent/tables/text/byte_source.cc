#include "agent/tables/text/byte_source.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "agent/tables/growth.h"
#include "agent/tables/text/standard_input.h"

namespace dgdmax {
namespace {

constexpr size_t kBufferBytes = size_t{1} << 17;

class FileSource : public ByteSource {
 public:
  FileSource(int descriptor, std::shared_ptr<int64_t> bytes_read)
      : descriptor_(descriptor),
        offset_(lseek(descriptor, 0, SEEK_CUR)),
        bytes_read_(std::move(bytes_read)) {}
  ~FileSource() override { close(descriptor_); }

 private:
  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    while (true) {
      const ssize_t count =
          offset_ < 0 ? read(descriptor_, out, room) : pread(descriptor_, out, room, offset_);
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) return BadInput("cannot read it: ", std::strerror(errno));
      if (offset_ >= 0) offset_ += count;
      *bytes_read_ += count;
      return static_cast<size_t>(count);
    }
  }

  int descriptor_;
  // Negative for a pipe. The descriptor's own stays, since others share that of standard input.
  off_t offset_;
  std::shared_ptr<int64_t> bytes_read_;
};

}  // namespace

absl::StatusOr<std::string_view> ByteSource::Peek(size_t wanted) {
  if (end_ - begin_ < wanted) {
    buffer_.resize(std::max({buffer_.size(), wanted, kBufferBytes}));
    std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
    end_ -= std::exchange(begin_, 0);
  }
  while (end_ - begin_ < wanted) {
    ASSIGN_OR_RETURN(const size_t count, Produce(buffer_.data() + end_, buffer_.size() - end_));
    if (count == 0) break;
    end_ += count;
  }
  return std::string_view{buffer_}.substr(begin_, end_ - begin_);
}

absl::StatusOr<std::string> ByteSource::ReadRest() {
  std::string rest;
  while (true) {
    ASSIGN_OR_RETURN(const std::string_view bytes, Peek());
    if (bytes.empty()) return rest;
    RETURN_IF_ERROR(MakeRoom(rest, bytes.size()));
    rest += bytes;
    Consume(bytes.size());
  }
}

absl::StatusOr<std::unique_ptr<ByteSource>> OpenFile(const std::string& path,
                                                     std::shared_ptr<int64_t> bytes_read) {
  if (IsStandardInput(path)) RETURN_IF_ERROR(HoldStandardInput());
  const int descriptor = IsStandardInput(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                               : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return BadInput("cannot read it: ", std::strerror(errno));
  return std::make_unique<FileSource>(descriptor, std::move(bytes_read));
}

}  // namespace dgdmax
