#pragma once

#include <memory>

#include "agent/data/expansion.h"
#include "agent/data/text/byte_source.h"

namespace dgdmax {

// This is zlib's work, since libarchive ignores gzip's checksum and so passes damaged data on.
std::unique_ptr<ByteSource> UndoGzip(std::unique_ptr<ByteSource> input, Expansion expansion);

}  // namespace dgdmax
