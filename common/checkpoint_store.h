#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "common/base/status.h"

namespace google::protobuf {
class MessageLite;
}

namespace dgdmax {

// A checkpoint file, in which integers are little-endian:
//
//   8 bytes  "DGDMAXCK"
//   4 bytes  the format version
//   4 bytes  the length of the header
//            the header, a message of proto/checkpoint.proto
//            the body
//   8 bytes  the XXH3 hash of all before it
inline constexpr uint32_t kCheckpointFormatVersion = 1;

std::string EncodeCheckpoint(const google::protobuf::MessageLite& header, std::string_view body);

// The same for a long body, which `append_body` adds to the file without a copy in between.
std::string EncodeCheckpoint(const google::protobuf::MessageLite& header, size_t body_bytes,
                             absl::FunctionRef<void(std::string&)> append_body);

// Returns the body. Damage is a DataLoss error; a sound file of a newer format is bad input.
absl::StatusOr<std::string_view> DecodeCheckpoint(std::string_view file,
                                                  google::protobuf::MessageLite* header);

// One party's checkpoints, each in a file `folder`/`party`.RUN.ROUND.checkpoint.
class CheckpointStore {
 public:
  struct Key {
    uint64_t run_id;
    int64_t round;
    bool operator==(const Key&) const = default;
  };

  CheckpointStore(std::string folder, std::string party)
      : folder_(std::move(folder)), party_(std::move(party)) {}

  std::string Path(const Key& key) const;
  // From the highest round down.
  std::vector<Key> List() const;

  // Writes atomically and syncs, then removes the run's other checkpoints but for `previous_round`.
  absl::Status Write(const Key& key, std::string_view file, int64_t previous_round) const;
  // Removes the run's files, but for those with the paths `spared`.
  void Remove(uint64_t run_id, const std::vector<std::string>& spared = {}) const;

  // Marks a run as over, and removes all but the latest `kept` runs that have that mark.
  absl::Status Retire(uint64_t run_id, size_t kept) const;
  // Takes the mark off a run that is resumed.
  void Revive(uint64_t run_id) const;

  // Returns the body, with the errors of DecodeCheckpoint. A file that cannot be read is damaged.
  absl::StatusOr<std::string> Read(const Key& key, google::protobuf::MessageLite* header) const;

 private:
  std::string MarkPath(uint64_t run_id) const;

  std::string folder_;
  std::string party_;
};

}  // namespace dgdmax
