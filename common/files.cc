#include "common/files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "common/process/clock.h"

namespace dgdmax {
namespace {

absl::Status WriteAndSync(const std::string& path, std::string_view content, int mode,
                          const std::string& shown_path) {
  unlink(path.c_str());
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  if (file < 0) return Failure(FileError("write", shown_path));
  const absl::Cleanup closer = [file] { close(file); };
  RETURN_IF_ERROR(WriteAll(file, content, shown_path));
  return fsync(file) == 0 ? absl::OkStatus() : Failure(FileError("write", shown_path));
}

void SyncFolderOf(const std::string& path) {
  const std::filesystem::path parent = std::filesystem::path(path).parent_path();
  const int folder = open(parent.empty() ? "." : parent.c_str(), O_RDONLY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

}  // namespace

std::string FileError(const char* verb, const std::string& path) {
  const int cause = errno;
  return absl::StrCat("cannot ", verb, " ", path, ": ", std::strerror(cause));
}

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return BadInput(FileError("read", path));
  const absl::Cleanup closer = [file] { close(file); };
  const auto too_large = [&] {
    return BadInput(path, ": larger than the limit of ", max_bytes, " bytes");
  };
  std::string content;
  if (struct stat facts{}; fstat(file, &facts) == 0 && S_ISREG(facts.st_mode)) {
    if (static_cast<size_t>(facts.st_size) > max_bytes) return too_large();
    content.reserve(facts.st_size);
  }
  while (true) {
    char block[16384];
    const ssize_t count = read(file, block, sizeof block);
    if (count == 0) return content;
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return BadInput(FileError("read", path));
    if (content.size() + count > max_bytes) return too_large();
    content.append(block, count);
  }
}

absl::Status WriteAll(int descriptor, std::string_view content, const std::string& path) {
  while (!content.empty()) {
    const ssize_t count = write(descriptor, content.data(), content.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return Failure(FileError("write", path));
    content.remove_prefix(count);
  }
  return absl::OkStatus();
}

absl::Status WriteFileAtomically(const std::string& path, std::string_view content, int mode) {
  const std::string partial = path + ".partial";
  absl::Status status = WriteAndSync(partial, content, mode, path);
  if (status.ok() && rename(partial.c_str(), path.c_str()) != 0) {
    status = Failure(FileError("write", path));
  }
  if (status.ok()) {
    SyncFolderOf(path);
  } else {
    unlink(partial.c_str());
  }
  return status;
}

absl::Status AppendLine(const std::string& path, const std::string& line) {
  const int descriptor = open(path.c_str(), O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
  if (descriptor < 0) return Failure(FileError("append to", path));
  char last = '\n';
  const off_t size = lseek(descriptor, 0, SEEK_END);
  const bool cut = size > 0 && pread(descriptor, &last, 1, size - 1) == 1 && last != '\n';
  absl::Status status = WriteAll(descriptor, absl::StrCat(cut ? "\n" : "", line, "\n"), path);
  if (close(descriptor) != 0) status.Update(Failure(FileError("append to", path)));
  return status;
}

bool IsPresent(const std::string& path) {
  std::error_code error;
  return std::filesystem::exists(std::filesystem::symlink_status(path, error));
}

FolderLock::~FolderLock() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::StatusOr<bool> FolderLock::Take(const std::string& path, double patience) {
  if (access(path.c_str(), W_OK) != 0) return BadInput(FileError("write to", path));
  descriptor_ = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor_ < 0) return BadInput(FileError("open", path));
  const double deadline = MonotonicSeconds() + patience;
  // Some network file systems have no locks, which is no reason to refuse them.
  while (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    if (MonotonicSeconds() >= deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return true;
}

absl::Status MakeDirectories(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (!error) return absl::OkStatus();
  const std::string message = absl::StrCat("cannot make the folder ", path, ": ", error.message());
  return error == std::errc::no_space_on_device ? Failure(message) : BadInput(message);
}

}  // namespace dgdmax
