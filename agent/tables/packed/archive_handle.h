#pragma once

#include <archive.h>

#include <memory>
#include <new>

namespace dgdmax {

using ArchiveHandle = std::unique_ptr<archive, int (*)(archive*)>;

inline ArchiveHandle NewArchiveHandle() {
  ArchiveHandle handle(archive_read_new(), archive_read_free);
  if (!handle) throw std::bad_alloc();
  return handle;
}

}  // namespace dgdmax
