#include "agent/tables/text/line_reader.h"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "agent/tables/limits.h"
#include "agent/tables/text/encoding.h"

namespace dgdmax {
namespace {

constexpr size_t kBlockBytes = size_t{1} << 17;

int64_t CountLines(std::string_view text) {
  int64_t lines = 0;
  for (size_t at = text.find('\n'); at != text.npos; at = text.find('\n', at + 1)) ++lines;
  return lines;
}

// Text may have a stray NUL, as fixed-width exports leave, but few other control characters.
bool LooksBinary(std::string_view start) {
  start = start.substr(0, 4096);
  const auto odd = std::ranges::count_if(start, [](unsigned char byte) {
    return byte != 0 && byte < ' ' && (byte < '\t' || byte > '\r');
  });
  return (odd > 2 && odd > std::ssize(start) / 20) ||
         std::ranges::count(start, '\0') > std::ssize(start) * 3 / 4;
}

absl::StatusOr<std::unique_ptr<ByteSource>> OpenText(std::unique_ptr<ByteSource> source) {
  ASSIGN_OR_RETURN(source, DecodeUnicode(std::move(source)));
  ASSIGN_OR_RETURN(const std::string_view start, source->Peek());
  if (LooksBinary(start))
    return BadInput("it is a binary file of no format that can be read; export it as CSV");
  return source;
}

}  // namespace

absl::StatusOr<LineReader> LineReader::Open(const std::string& path) {
  ASSIGN_OR_RETURN(auto bytes, At(ShownPath(path), OpenFile(path)));
  return Open(path, std::move(bytes));
}

absl::StatusOr<LineReader> LineReader::Open(const std::string& path,
                                            std::unique_ptr<ByteSource> bytes) {
  LineReader reader;
  reader.path_ = ShownPath(path);
  ASSIGN_OR_RETURN(reader.source_, At(reader.path_, OpenText(std::move(bytes))));
  std::error_code error;
  if (const size_t size = std::filesystem::file_size(path, error); !error) {
    reader.file_bytes_ = size;
  }
  RETURN_IF_ERROR(reader.Advance());
  return reader;
}

absl::Status LineReader::Advance() {
  earlier_lines_ += CountLines(block());
  buffer_.erase(0, std::exchange(block_size_, 0));
  while (block_size_ < kBlockBytes) {
    const absl::StatusOr<std::string_view> bytes = source_->Peek();
    if (!bytes.ok()) return At(path_, bytes.status());
    if (bytes->empty()) {
      if (buffer_.size() > block_size_) buffer_ += '\n';
      block_size_ = buffer_.size();
      break;
    }
    const size_t old_size = buffer_.size();
    RETURN_IF_ERROR(At(path_, Append(*bytes)));
    source_->Consume(bytes->size());
    const void* last = memrchr(buffer_.data() + old_size, '\n', buffer_.size() - old_size);
    if (last != nullptr) block_size_ = static_cast<const char*>(last) - buffer_.data() + 1;
    if (buffer_.size() - block_size_ > kMaxLineBytes) {
      return BadInput(path_, ":", earlier_lines_ + CountLines(block()) + 1,
                      ": the line is longer than the limit of ", kMaxLineBytes >> 20, " MiB");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> LineReader::ReadRest() {
  std::string lines;
  while (!block().empty()) {
    RETURN_IF_ERROR(At(path_, MakeRoom(lines, block().size())));
    lines += block();
    RETURN_IF_ERROR(Advance());
  }
  return lines;
}

absl::Status LineReader::Append(std::string_view bytes) {
  RETURN_IF_ERROR(MakeRoom(buffer_, bytes.size() + 1));
  while (!bytes.empty()) {
    if (std::exchange(after_carriage_return_, false) && bytes[0] == '\n') bytes.remove_prefix(1);
    const size_t end = bytes.find('\r');
    buffer_ += bytes.substr(0, end);
    if (end == bytes.npos) break;
    buffer_ += '\n';
    after_carriage_return_ = true;
    bytes.remove_prefix(end + 1);
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
