#pragma once

#include <archive.h>

#include <memory>
#include <new>
#include <string>
#include <string_view>
#include <vector>

#include "agent/tables/limits.h"
#include "agent/tables/text/byte_source.h"

namespace dgdmax {

// A reader of libarchive's, which decompresses too.
using ArchiveHandle = std::unique_ptr<archive, int (*)(archive*)>;

inline ArchiveHandle NewArchiveHandle() {
  ArchiveHandle handle(archive_read_new(), archive_read_free);
  if (!handle) throw std::bad_alloc();
  return handle;
}

// Whether a stream with this start is a zip or tar archive.
bool IsArchive(std::string_view start);

// Such an archive, held in memory, since a zip's directory is at its end.
class Archive {
 public:
  struct Member {
    std::string name;
    // Its place among all entries, folders included.
    int64_t place = 0;
  };

  static absl::StatusOr<Archive> Open(ByteSource& source, const Expansion& expansion);

  // The plain files.
  const std::vector<Member>& members() const { return members_; }
  // Whatever the letter case; null if there is none.
  const Member* Find(std::string_view name) const;
  // The stream may outlive the archive.
  absl::StatusOr<std::unique_ptr<ByteSource>> Read(const Member& member) const;

 private:
  Archive(std::string bytes, Expansion expansion)
      : bytes_(std::make_shared<const std::string>(std::move(bytes))),
        expansion_(std::move(expansion)) {}

  std::shared_ptr<const std::string> bytes_;
  Expansion expansion_;
  std::vector<Member> members_;
};

}  // namespace dgdmax
