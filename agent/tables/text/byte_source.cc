#include "agent/tables/text/byte_source.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "agent/tables/limits.h"
#include "common/files.h"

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
    const ssize_t count = TEMP_FAILURE_RETRY(offset_ < 0 ? read(descriptor_, out, room)
                                                         : pread(descriptor_, out, room, offset_));
    if (count < 0) return BadInput(FileError("read", "it"));
    if (offset_ >= 0) offset_ += count;
    *bytes_read_ += count;
    return static_cast<size_t>(count);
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

absl::Status HoldStandardInput() {
  // The copy counts towards no limit of the process, and the rows must fit beside it.
  constexpr double kCopiesNeeded = 3;
  struct stat facts = {};
  if (fstat(STDIN_FILENO, &facts) != 0) return BadInput(FileError("read", "it"));
  if (S_ISREG(facts.st_mode)) return absl::OkStatus();
  if (isatty(STDIN_FILENO) != 0) return BadInput("it is a terminal; pipe the rows in");
  const int copy = memfd_create("standard input", MFD_CLOEXEC);
  if (copy < 0) return Failure(FileError("copy", "it"));
  const absl::Cleanup closer = [copy] { close(copy); };
  std::string block(size_t{1} << 16, '\0');
  for (double held = 0, checked = 0;;) {
    const ssize_t count = read(STDIN_FILENO, block.data(), block.size());
    if (count == 0) break;
    if (count < 0) return BadInput(FileError("read", "it"));
    held += static_cast<double>(count);
    if (held > 1.1 * checked) {
      checked = held;
      RETURN_IF_ERROR(CheckMemoryFor(kCopiesNeeded * held, "holding it"));
    }
    RETURN_IF_ERROR(WriteAll(copy, {block.data(), static_cast<size_t>(count)}, "a copy of it"));
  }
  if (lseek(copy, 0, SEEK_SET) == 0 && dup2(copy, STDIN_FILENO) >= 0) return absl::OkStatus();
  return Failure(FileError("copy", "it"));
}

absl::StatusOr<std::unique_ptr<ByteSource>> OpenFile(const std::string& path,
                                                     std::shared_ptr<int64_t> bytes_read) {
  if (IsStandardInput(path)) RETURN_IF_ERROR(HoldStandardInput());
  const int descriptor = IsStandardInput(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                               : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return BadInput(FileError("read", "it"));
  return std::make_unique<FileSource>(descriptor, std::move(bytes_read));
}

}  // namespace dgdmax
