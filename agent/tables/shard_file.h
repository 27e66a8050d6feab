#pragma once

#include <cstdint>
#include <string>

#include "agent/tables/data_file.h"

namespace dgdmax {

// A shard file is a DataFile as it lies in memory. It lasts for one run on one machine.

absl::Status WriteShardFile(const std::string& path, const DataFile& shard);
bool IsShardFile(const std::string& path);
absl::StatusOr<DataFile> ReadShardFile(const std::string& path);

// A hash of the rows' content, whatever the file's name, line numbers and way of saving.
uint64_t HashRows(const DataFile& file);

}  // namespace dgdmax
