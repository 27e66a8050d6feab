#pragma once

#include <string>
#include <vector>

#include "common/base/limits.h"
#include "common/base/status.h"
#include "proto/job.pb.h"

namespace dgdmax {

// Reads a YAML job file. Paths in it become relative to the working directory.
absl::StatusOr<v1::Job> ReadJobFile(const std::string& path);

// The same for the text of the file `path`.
absl::StatusOr<v1::Job> ParseJobFile(const std::string& text, const std::string& path);

// An error's text for a name that is no key, with the likely one.
std::string DescribeUnknownKey(const std::string& name);

// The keys that are set, as a job file.
std::string JobToYaml(const v1::Job& job);

// Every key that is set or whose default is in force, as one flat JSON object. It is a job file
// too.
std::string JobToJson(const v1::Job& job);

// Checks each value's range, and that no key contradicts another or would be ignored.
absl::Status ValidateJob(const v1::Job& job);

// The part of that which refuses to show a site's own numbers where the job says that it will not.
absl::Status CheckPromises(const v1::Job& job);

// One sentence for each key of a valid job that has no effect.
std::vector<std::string> JobWarnings(const v1::Job& job);

// Sets the job's number of agents from its data files or objectives, where it names several.
absl::Status CountAgentsFromFiles(v1::Job* job);

// The ids of --without, ascending and each once.
std::vector<int> LeftOut(const v1::Job& job);

// Fills in the keys that others imply, unless they are given: such as the method and --min-cell
// under --secure-aggregation.
void ApplyImpliedKeys(v1::Job& job);

// The most rounds that one fit of --folds takes.
inline constexpr int64_t kMostRoundsOfFold = 5000;
// What --choose-robustness tries, for losses of about 1.
inline constexpr double kRobustnessGrid[] = {0, 0.3, 1, 3, 10, 30, 100};

inline constexpr char kUnsignedMasksWarning[] =
    "without TLS the masks' keys are not signed, so whoever relays them could swap them";

// One line for each key that differs and that --resume needs unchanged, such as "--robustness was
// 10 and is now 1".
std::vector<std::string> DescribeDifferences(const v1::Task& before, const v1::Task& now);

// How users write an enum value, such as "gdmax-qn".
std::string ChoiceName(const google::protobuf::EnumDescriptor* type, int value);

template <typename Enum>
std::string ChoiceName(Enum value) {
  return ChoiceName(google::protobuf::GetEnumDescriptor<Enum>(), value);
}

}  // namespace dgdmax
