#pragma once

#include <memory>
#include <optional>
#include <string>

#include "agent/tables/limits.h"
#include "agent/tables/packed/archive.h"
#include "agent/tables/text/byte_source.h"

namespace dgdmax {

// A file's content, which is one stream or the parts of an Office document.
struct Unpacked {
  Expansion expansion;
  std::unique_ptr<ByteSource> bytes;
  std::optional<Archive> document;
};

// Undoes compression, and takes the one file out of an archive. Errors do not name the file.
absl::StatusOr<Unpacked> Unpack(const std::string& path);

}  // namespace dgdmax
