#include "agent/data/text/byte_source.h"

#include <bzlib.h>
#include <fcntl.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "agent/data/limits.h"
#include "agent/data/text/standard_input.h"

namespace dgdmax {
namespace {

constexpr size_t kBufferBytes = size_t{1} << 17;

class FileSource : public ByteSource {
 public:
  explicit FileSource(int descriptor)
      : descriptor_(descriptor), offset_(lseek(descriptor, 0, SEEK_CUR)) {}
  ~FileSource() override { close(descriptor_); }

 private:
  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    while (true) {
      const ssize_t count =
          offset_ < 0 ? read(descriptor_, out, room) : pread(descriptor_, out, room, offset_);
      if (count > 0 && offset_ >= 0) offset_ += count;
      if (count >= 0) return static_cast<size_t>(count);
      if (errno != EINTR) return BadInput("cannot read it: ", std::strerror(errno));
    }
  }

  int descriptor_;
  // Negative for a pipe. The descriptor's own stays, since others share that of standard input.
  off_t offset_;
};

// Reads one compressed stream after another, as `cat a.gz b.gz` and parallel compressors write.
class Decompressor : public ByteSource {
 public:
  Decompressor(std::unique_ptr<ByteSource> input, const char* name)
      : input_(std::move(input)), name_(name) {}

 protected:
  struct Step {
    size_t read = 0;
    size_t written = 0;
    bool ended = false;
    bool damaged = false;
  };

 private:
  virtual Step Decode(std::string_view in, char* out, size_t room) = 0;
  virtual void Restart() = 0;

  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    while (true) {
      ASSIGN_OR_RETURN(const std::string_view in, input_->Peek());
      if (ended_ && in.empty()) return 0;
      if (ended_) Restart();
      const Step step = Decode(in, out, room);
      if (step.damaged) return BadInput("its ", name_, " data is damaged");
      input_->Consume(step.read);
      ended_ = step.ended;
      if (step.written > 0) {
        RETURN_IF_ERROR(CountOutput(step.written));
        return step.written;
      }
      if (in.empty() && !ended_) return BadInput("its ", name_, " data is truncated");
    }
  }

  absl::Status CountOutput(size_t bytes) {
    written_ += static_cast<int64_t>(bytes);
    if (written_ > kMaxDecompressedBytes) {
      return BadInput("it decompresses to more than the limit of ", kMaxDecompressedBytes >> 30,
                      " GiB");
    }
    if (written_ > kFreeDecompressedBytes && written_ > kMaxCompressionRatio * input_->consumed()) {
      return BadInput("it decompresses to more than the limit of ", kMaxCompressionRatio,
                      " times its size; if that is right, decompress it first");
    }
    return absl::OkStatus();
  }

  std::unique_ptr<ByteSource> input_;
  const char* name_;
  bool ended_ = false;
  int64_t written_ = 0;
};

class GzipSource : public Decompressor {
 public:
  explicit GzipSource(std::unique_ptr<ByteSource> input) : Decompressor(std::move(input), "gzip") {
    constexpr int kGzipHeader = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipHeader) != Z_OK) throw std::bad_alloc();
  }
  ~GzipSource() override { inflateEnd(&stream_); }

 private:
  Step Decode(std::string_view in, char* out, size_t room) override {
    stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
    stream_.avail_in = in.size();
    stream_.next_out = reinterpret_cast<Bytef*>(out);
    stream_.avail_out = room;
    const int code = inflate(&stream_, Z_NO_FLUSH);
    return {.read = in.size() - stream_.avail_in,
            .written = room - stream_.avail_out,
            .ended = code == Z_STREAM_END,
            .damaged = code != Z_OK && code != Z_STREAM_END && code != Z_BUF_ERROR};
  }
  void Restart() override { inflateReset(&stream_); }

  z_stream stream_{};
};

class Bzip2Source : public Decompressor {
 public:
  explicit Bzip2Source(std::unique_ptr<ByteSource> input)
      : Decompressor(std::move(input), "bzip2") {
    Start();
  }
  ~Bzip2Source() override { BZ2_bzDecompressEnd(&stream_); }

 private:
  Step Decode(std::string_view in, char* out, size_t room) override {
    stream_.next_in = const_cast<char*>(in.data());
    stream_.avail_in = in.size();
    stream_.next_out = out;
    stream_.avail_out = room;
    const int code = BZ2_bzDecompress(&stream_);
    return {.read = in.size() - stream_.avail_in,
            .written = room - stream_.avail_out,
            .ended = code == BZ_STREAM_END,
            .damaged = code != BZ_OK && code != BZ_STREAM_END};
  }
  void Restart() override {
    BZ2_bzDecompressEnd(&stream_);
    Start();
  }
  void Start() {
    stream_ = {};
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }

  bz_stream stream_{};
};

absl::Status RefuseOtherFormats(std::string_view start) {
  constexpr std::pair<std::string_view, const char*> kFormats[] = {
      {"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"},
      {"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"},
      {"\xfd\x37zXZ", "compressed with xz; decompress it, or use gzip or bzip2"},
      {"\x28\xb5\x2f\xfd", "compressed with zstd; decompress it, or use gzip or bzip2"},
      {"PAR1\x15", "a Parquet file; export it as CSV"},
  };
  for (const auto& [magic, what] : kFormats) {
    if (start.starts_with(magic)) return BadInput("it is ", what);
  }
  return absl::OkStatus();
}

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

void ByteSource::Consume(size_t count) {
  begin_ += count;
  consumed_ += static_cast<int64_t>(count);
}

absl::StatusOr<std::unique_ptr<ByteSource>> OpenDecompressed(const std::string& path) {
  if (IsStandardInput(path)) RETURN_IF_ERROR(HoldStandardInput());
  const int descriptor = IsStandardInput(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                               : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return BadInput("cannot read it: ", std::strerror(errno));
  std::unique_ptr<ByteSource> source = std::make_unique<FileSource>(descriptor);
  ASSIGN_OR_RETURN(const std::string_view start, source->Peek(8));
  RETURN_IF_ERROR(RefuseOtherFormats(start));
  if (start.starts_with("\x1f\x8b")) return std::make_unique<GzipSource>(std::move(source));
  if (start.starts_with("BZh") && start.size() > 3 && start[3] >= '1' && start[3] <= '9') {
    return std::make_unique<Bzip2Source>(std::move(source));
  }
  return source;
}

}  // namespace dgdmax
