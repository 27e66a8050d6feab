#include "agent/tables/packed/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <new>
#include <utility>

namespace dgdmax {
namespace {

// Reads one member after another, as `cat a.gz b.gz` and parallel compressors write.
class GzipSource : public ByteSource {
 public:
  GzipSource(std::unique_ptr<ByteSource> input, Expansion expansion)
      : input_(std::move(input)), expansion_(std::move(expansion)) {
    constexpr int kGzipHeader = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipHeader) != Z_OK) throw std::bad_alloc();
  }
  ~GzipSource() override { inflateEnd(&stream_); }

 private:
  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    while (true) {
      ASSIGN_OR_RETURN(const std::string_view in, input_->Peek());
      if (ended_ && in.empty()) return 0;
      // Tapes and some transfers fill the last block with zeros.
      if (ended_ && in[0] == '\0') {
        input_->Consume(std::min(in.find_first_not_of('\0'), in.size()));
        continue;
      }
      if (ended_) inflateReset(&stream_);
      stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
      stream_.avail_in = in.size();
      stream_.next_out = reinterpret_cast<Bytef*>(out);
      stream_.avail_out = room;
      const int code = inflate(&stream_, Z_NO_FLUSH);
      ended_ = code == Z_STREAM_END;
      if (code != Z_OK && code != Z_BUF_ERROR && !ended_)
        return BadInput("its gzip data is damaged");
      input_->Consume(in.size() - stream_.avail_in);
      if (const size_t written = room - stream_.avail_out; written > 0) {
        RETURN_IF_ERROR(expansion_.Add(written));
        return written;
      }
      if (in.empty() && !ended_) return BadInput("its gzip data is truncated");
    }
  }

  std::unique_ptr<ByteSource> input_;
  Expansion expansion_;
  z_stream stream_{};
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<ByteSource> UndoGzip(std::unique_ptr<ByteSource> input, Expansion expansion) {
  return std::make_unique<GzipSource>(std::move(input), std::move(expansion));
}

}  // namespace dgdmax
