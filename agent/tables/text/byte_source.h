#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "common/base/status.h"

namespace dgdmax {

// A stream of bytes with a buffer that readers look into. Errors do not name the file.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // The bytes not yet consumed: at least `wanted` of them, unless the stream ends first. The view
  // lasts until the next call.
  absl::StatusOr<std::string_view> Peek(size_t wanted = 1);
  void Consume(size_t count) { begin_ += count; }
  // Consumes the rest of the stream.
  absl::StatusOr<std::string> ReadRest();

 private:
  // Writes some bytes and returns how many; 0 only at the end.
  virtual absl::StatusOr<size_t> Produce(char* out, size_t room) = 0;

  std::string buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
};

inline bool IsStandardInput(const std::string& path) { return path == "-"; }

// The file as messages name it.
inline std::string ShownPath(const std::string& path) {
  return IsStandardInput(path) ? "standard input" : Printable(path);
}

// Where standard input is a pipe, replaces it with a file in memory that holds all of it. This
// process and its children can then read it again, as an agent does after a fault.
absl::Status HoldStandardInput();

// The bytes of a file, a pipe or standard input. It counts them in `bytes_read`.
absl::StatusOr<std::unique_ptr<ByteSource>> OpenFile(
    const std::string& path, std::shared_ptr<int64_t> bytes_read = std::make_shared<int64_t>());

}  // namespace dgdmax
