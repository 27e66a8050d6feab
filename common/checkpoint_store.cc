#include "common/checkpoint_store.h"

#include <google/protobuf/message_lite.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/files.h"

namespace dgdmax {
namespace {

constexpr std::string_view kCheckpointMagic = "DGDMAXCK";
constexpr size_t kPreambleBytes = 16;
constexpr size_t kHashBytes = 8;

template <typename Integer>
void AppendInteger(Integer value, std::string* file) {
  file->append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <typename Integer>
Integer IntegerAt(std::string_view file, size_t offset) {
  Integer value;
  std::memcpy(&value, file.data() + offset, sizeof value);
  return value;
}

}  // namespace

std::string EncodeCheckpoint(const google::protobuf::MessageLite& header, std::string_view body) {
  return EncodeCheckpoint(header, body.size(), [&](std::string& file) { file += body; });
}

std::string EncodeCheckpoint(const google::protobuf::MessageLite& header, size_t body_bytes,
                             absl::FunctionRef<void(std::string&)> append_body) {
  std::string file(kCheckpointMagic);
  file.reserve(kPreambleBytes + header.ByteSizeLong() + body_bytes + kHashBytes);
  AppendInteger<uint32_t>(kCheckpointFormatVersion, &file);
  AppendInteger<uint32_t>(header.ByteSizeLong(), &file);
  header.AppendToString(&file);
  append_body(file);
  AppendInteger<uint64_t>(XXH3_64bits(file.data(), file.size()), &file);
  return file;
}

absl::StatusOr<std::string_view> DecodeCheckpoint(std::string_view file,
                                                  google::protobuf::MessageLite* header) {
  if (file.size() < kPreambleBytes + kHashBytes || !file.starts_with(kCheckpointMagic)) {
    return absl::DataLossError("it is cut short, or no checkpoint");
  }
  const size_t hashed = file.size() - kHashBytes;
  if (IntegerAt<uint64_t>(file, hashed) != XXH3_64bits(file.data(), hashed)) {
    return absl::DataLossError("its checksum is wrong");
  }
  if (const auto version = IntegerAt<uint32_t>(file, 8); version != kCheckpointFormatVersion) {
    return BadInput("it has format version ", version, ", and this dgdmax reads version ",
                    kCheckpointFormatVersion);
  }
  const auto header_bytes = IntegerAt<uint32_t>(file, 12);
  const std::string_view rest = file.substr(kPreambleBytes, hashed - kPreambleBytes);
  if (header_bytes > rest.size() || !header->ParseFromArray(rest.data(), header_bytes)) {
    return absl::DataLossError("its header is malformed");
  }
  return rest.substr(header_bytes);
}

std::string CheckpointStore::Path(const Key& key) const {
  return absl::StrFormat("%s/%s.%016x.%09d.checkpoint", folder_, party_, key.run_id, key.round);
}

std::vector<CheckpointStore::Key> CheckpointStore::List() const {
  std::vector<Key> keys;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, ignored)) {
    const std::vector<std::string> parts = absl::StrSplit(entry.path().filename().string(), '.');
    Key key{};
    if (parts.size() == 4 && parts[0] == party_ && absl::SimpleHexAtoi(parts[1], &key.run_id) &&
        absl::SimpleAtoi(parts[2], &key.round) && parts[3] == "checkpoint") {
      keys.push_back(key);
    }
  }
  std::ranges::sort(keys, std::greater(), &Key::round);
  return keys;
}

absl::Status CheckpointStore::Write(const Key& key, std::string_view file,
                                    int64_t previous_round) const {
  RETURN_IF_ERROR(WriteFileAtomically(Path(key), file, /*mode=*/0600));
  Remove(key.run_id, {Path(key), Path({key.run_id, previous_round})});
  return absl::OkStatus();
}

void CheckpointStore::Remove(uint64_t run_id, const std::vector<std::string>& spared) const {
  const std::string prefix = absl::StrFormat("%s.%016x.", party_, run_id);
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, ignored)) {
    const std::string name = entry.path().filename();
    const std::string path = absl::StrCat(folder_, "/", name);
    // A writer that was killed leaves a partial file.
    const bool is_ours = name.starts_with(prefix) &&
                         (name.ends_with(".checkpoint") || name.ends_with(".checkpoint.partial") ||
                          path == MarkPath(run_id));
    if (is_ours && std::ranges::count(spared, path) == 0) unlink(path.c_str());
  }
}

std::string CheckpointStore::MarkPath(uint64_t run_id) const {
  return absl::StrFormat("%s/%s.%016x.over", folder_, party_, run_id);
}

absl::Status CheckpointStore::Retire(uint64_t run_id, size_t kept) const {
  std::set<std::pair<std::filesystem::file_time_type, uint64_t>> retired;
  for (const Key& key : List()) {
    const std::string mark = MarkPath(key.run_id);
    if (key.run_id == run_id && !std::ofstream(mark)) return Failure(FileError("write", mark));
    std::error_code absent;
    const auto time = std::filesystem::last_write_time(mark, absent);
    if (!absent && key.run_id != run_id) retired.emplace(time, key.run_id);
  }
  while (retired.size() >= kept) Remove(retired.extract(retired.begin()).value().second);
  return absl::OkStatus();
}

void CheckpointStore::Revive(uint64_t run_id) const { unlink(MarkPath(run_id).c_str()); }

absl::StatusOr<std::string> CheckpointStore::Read(const Key& key,
                                                  google::protobuf::MessageLite* header) const {
  absl::StatusOr<std::string> file = ReadFile(Path(key), SIZE_MAX);
  if (!file.ok()) return absl::DataLossError(file.status().message());
  const absl::StatusOr<std::string_view> body = DecodeCheckpoint(*file, header);
  if (!body.ok()) return At(Path(key), body.status());
  const size_t body_bytes = body->size();
  file->erase(0, body->data() - file->data());
  file->resize(body_bytes);
  return file;
}

}  // namespace dgdmax
