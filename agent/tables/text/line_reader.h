#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "agent/tables/text/byte_source.h"
#include "common/base/status.h"

namespace dgdmax {

// Reads a text file in blocks of whole lines, whatever its Unicode form and line ends.
class LineReader {
 public:
  static absl::StatusOr<LineReader> Open(const std::string& path);
  // `bytes` are the unpacked content of the file `path`.
  static absl::StatusOr<LineReader> Open(const std::string& path,
                                         std::unique_ptr<ByteSource> bytes);

  // Moves to the next block, which is empty at the end of the file.
  absl::Status Advance();
  // Lines that each end in '\n'. Open reads the first block.
  std::string_view block() const { return std::string_view{buffer_}.substr(0, block_size_); }

  // All lines from the current block on.
  absl::StatusOr<std::string> ReadRest();

  // The size on disk, or 0 for a pipe.
  size_t file_bytes() const { return file_bytes_; }

 private:
  absl::Status Append(std::string_view bytes);

  std::string path_;
  std::unique_ptr<ByteSource> source_;
  // The block, then the start of the next line.
  std::string buffer_;
  size_t block_size_ = 0;
  size_t file_bytes_ = 0;
  int64_t earlier_lines_ = 0;
  bool after_carriage_return_ = false;
};

}  // namespace dgdmax
