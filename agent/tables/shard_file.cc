#include "agent/tables/shard_file.h"

#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

#include <filesystem>
#include <fstream>
#include <type_traits>

#include "absl/cleanup/cleanup.h"
#include "agent/tables/limits.h"
#include "common/files.h"

namespace dgdmax {
namespace {

constexpr std::string_view kShardMagic =
    "\x89"
    "dgdmax shard 1\n";

template <typename File, typename Archive>
void VisitShard(File& file, Archive& archive) {
  const auto visit = [&](auto&... fields) { (archive.Visit(fields), ...); };
  visit(file.path, file.site_name, file.lines, file.warnings, file.is_table);
  visit(file.table.names, file.table.has_header, file.table.decimal_mark, file.table.doubts,
        file.table.text, file.table.starts);
  visit(file.sparse.starts, file.sparse.indices, file.sparse.values);
  visit(file.labels.names, file.labels.codes);
}

// Hashes fields and, if it has a file, writes them.
class ShardWriter {
 public:
  ShardWriter() = default;
  ShardWriter(int descriptor, std::string path) : descriptor_(descriptor), path_(std::move(path)) {}

  template <typename Field>
  void Visit(const Field& field) {
    if constexpr (std::is_arithmetic_v<Field>) {
      const auto word = static_cast<uint64_t>(field);
      Put(&word, sizeof word);
    } else if constexpr (std::is_same_v<Field, std::vector<std::string>>) {
      Visit(field.size());
      for (const std::string& text : field) Visit(text);
    } else {
      Visit(field.size());
      Put(field.data(), field.size() * sizeof field[0]);
    }
  }

  uint64_t hash() const { return hash_; }
  const absl::Status& status() const { return status_; }

 private:
  void Put(const void* data, size_t bytes) {
    hash_ = XXH3_64bits_withSeed(data, bytes, hash_);
    if (descriptor_ < 0 || !status_.ok()) return;
    status_ = WriteAll(descriptor_, {static_cast<const char*>(data), bytes}, path_);
  }

  int descriptor_ = -1;
  std::string path_;
  uint64_t hash_ = 0;
  absl::Status status_;
};

class ShardReader {
 public:
  explicit ShardReader(const std::string& path) : in_(path, std::ios::binary) {
    std::error_code error;
    size_ = std::filesystem::file_size(path, error);
    if (error) in_.setstate(std::ios::failbit);
    in_.ignore(kShardMagic.size());
  }

  template <typename Field>
  void Visit(Field& field) {
    uint64_t word = 0;
    Get(&word, sizeof word);
    if constexpr (std::is_arithmetic_v<Field>) {
      field = static_cast<Field>(word);
    } else if (!in_ || word > size_) {
      in_.setstate(std::ios::failbit);
    } else if constexpr (std::is_same_v<Field, std::vector<std::string>>) {
      while (in_ && field.size() < word) Visit(field.emplace_back());
    } else {
      field.clear();
      status_.Update(MakeRoom(field, word));
      if (!status_.ok()) return in_.setstate(std::ios::failbit);
      field.resize(word);
      Get(field.data(), word * sizeof field[0]);
    }
  }

  absl::Status CheckHash() {
    const uint64_t expected = hash_;
    uint64_t stored = 0;
    Visit(stored);
    RETURN_IF_ERROR(status_);
    return in_ && stored == expected ? absl::OkStatus() : BadInput("the shard is damaged");
  }

 private:
  void Get(void* data, size_t bytes) {
    in_.read(static_cast<char*>(data), static_cast<std::streamsize>(bytes));
    hash_ = XXH3_64bits_withSeed(data, bytes, hash_);
  }

  std::ifstream in_;
  uint64_t size_ = 0;
  uint64_t hash_ = 0;
  absl::Status status_;
};

}  // namespace

absl::Status WriteShardFile(const std::string& path, const DataFile& shard) {
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  if (descriptor < 0) return Failure(FileError("write", path));
  const absl::Cleanup closer = [descriptor] { close(descriptor); };
  RETURN_IF_ERROR(WriteAll(descriptor, kShardMagic, path));
  ShardWriter writer(descriptor, path);
  VisitShard(shard, writer);
  writer.Visit(writer.hash());
  return writer.status();
}

bool IsShardFile(const std::string& path) {
  // A pipe cannot be read twice.
  if (std::error_code error; !std::filesystem::is_regular_file(path, error)) return false;
  std::string start(kShardMagic.size(), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == kShardMagic;
}

absl::StatusOr<DataFile> ReadShardFile(const std::string& path) {
  DataFile shard{.is_shard = true};
  ShardReader reader(path);
  VisitShard(shard, reader);
  RETURN_IF_ERROR(At(Printable(path), reader.CheckHash()));
  return shard;
}

uint64_t HashRows(const DataFile& file) {
  ShardWriter hasher;
  hasher.Visit(file.table.names);
  for (int64_t row = 0; row < std::ssize(file.table.starts); ++row) {
    const std::string_view last = file.table.Cell(row, std::ssize(file.table.names) - 1);
    hasher.Visit(std::string_view(&file.table.text[file.table.starts[row]], last.end()));
  }
  hasher.Visit(file.sparse.starts);
  hasher.Visit(file.sparse.indices);
  hasher.Visit(file.sparse.values);
  hasher.Visit(file.labels.names);
  hasher.Visit(file.labels.codes);
  return hasher.hash();
}

}  // namespace dgdmax
