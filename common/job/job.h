#pragma once

#include <string>
#include <vector>

#include "common/base/limits.h"
#include "common/base/status.h"
#include "common/job/model_rules.h"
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

// The same for a task alone, as an agent receives it.
absl::Status ValidateTask(const v1::Task& task);

// One sentence for each key of a valid job that has no effect.
std::vector<std::string> JobWarnings(const v1::Job& job);

// Whether the problem is a linear model on rows that dgdmax reads, and not an objective.
bool ReadsRows(const v1::Task& task);

// Sets the job's number of agents from its data files or objectives, where it names several.
absl::Status CountAgentsFromFiles(v1::Job* job);

// The ids of --without, ascending and each once.
std::vector<int> LeftOut(const v1::Job& job);

// Fills in the keys that others imply, unless they are given: such as the method and --min-cell
// under --secure-aggregation.
void ApplyImpliedKeys(v1::Job& job);

// --min-cell and --site-figures, or their defaults.
int MinCell(const v1::Task& task);
bool ReportsSiteFigures(const v1::Task& task);

// Whether agents mix their iterates with their neighbours', and do not only sum along the tree.
bool Gossips(const v1::Task& task);

// Whether it is gdmax-qn, gdmax-newton or auto, in which the root searches for each step.
bool SearchesAtRoot(const v1::Task& task);

// Whether it is gdmax-newton, or auto for a linear model.
bool MayUseNewton(const v1::Task& task);

// Whether the task may make agents send a matrix with an entry for each pair of features.
bool AsksForMatrices(const v1::Task& task);

inline constexpr char kUnsignedMasksWarning[] =
    "without TLS the masks' keys are not signed, so whoever relays them could swap them";

// Whether the task makes agents send values that belong to single rows: DRLR's shared dual.
bool SendsPerRowValues(const v1::Task& task);

// "key=value" for each value that the task gives to one of kDisclosingKeys. The seed counts only
// where it draws rows.
std::vector<std::string> DisclosingSettings(const v1::Task& task);

// One line for each key whose value differs, such as "--robustness was 10 and is now 1".
std::vector<std::string> DescribeDifferences(const v1::Task& before, const v1::Task& now);

// How users write an enum value, such as "gdmax-qn".
std::string ChoiceName(const google::protobuf::EnumDescriptor* type, int value);

template <typename Enum>
std::string ChoiceName(Enum value) {
  return ChoiceName(google::protobuf::GetEnumDescriptor<Enum>(), value);
}

}  // namespace dgdmax
