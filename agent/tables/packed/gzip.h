#pragma once

#include <memory>

#include "agent/tables/expansion.h"
#include "agent/tables/text/byte_source.h"

namespace dgdmax {

// This is zlib's work, since libarchive ignores gzip's checksum and so passes damaged data on.
std::unique_ptr<ByteSource> UndoGzip(std::unique_ptr<ByteSource> input, Expansion expansion);

}  // namespace dgdmax
