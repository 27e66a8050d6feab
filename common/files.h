#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "common/base/status.h"

namespace dgdmax {

// A missing or unreadable file, and one above `max_bytes`, are bad input.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes);

// Leaves either the old file or the whole new one, synced to disk, whatever fails meanwhile.
absl::Status WriteFileAtomically(const std::string& path, std::string_view content,
                                 int mode = 0644);

// Adds a line to a file that only its owner reads, after ending any line that a crash cut short.
absl::Status AppendLine(const std::string& path, const std::string& line);

// Writes all of `content` to the open file `path`.
absl::Status WriteAll(int descriptor, std::string_view content, const std::string& path);

// Also true of a broken link.
bool IsPresent(const std::string& path);

absl::Status MakeDirectories(const std::string& path);

// Keeps other processes from locking a folder, until it is destroyed.
class FolderLock {
 public:
  FolderLock() = default;
  FolderLock(const FolderLock&) = delete;
  ~FolderLock();

  // Returns false if another process still has the folder after `patience` seconds.
  absl::StatusOr<bool> Take(const std::string& path, double patience = 0);

 private:
  int descriptor_ = -1;
};

// "cannot `verb` `path`", with the cause that errno holds.
std::string FileError(const char* verb, const std::string& path);

}  // namespace dgdmax
