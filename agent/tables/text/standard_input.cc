#include "agent/tables/text/standard_input.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "absl/cleanup/cleanup.h"
#include "common/files.h"
#include "common/memory_budget.h"

namespace dgdmax {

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

}  // namespace dgdmax
