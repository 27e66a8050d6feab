#pragma once

#include <memory>
#include <string_view>

#include "agent/tables/limits.h"
#include "agent/tables/text/byte_source.h"

namespace dgdmax {

// Whether a stream with this start is in gzip, bzip2, xz or zstd.
bool IsCompressed(std::string_view start);

absl::StatusOr<std::unique_ptr<ByteSource>> Decompress(std::unique_ptr<ByteSource> input,
                                                       const Expansion& expansion);

}  // namespace dgdmax
