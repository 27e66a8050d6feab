#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "proto/job.pb.h"

namespace dgdmax {

// No input may crash `run`, hang it, or break one of its checks.
struct FuzzTarget {
  std::string name;
  std::function<void(std::string_view input)> run;
  // Valid inputs to start from.
  std::function<std::vector<std::string>()> seeds;
};

std::vector<FuzzTarget> ParserTargets();
std::vector<FuzzTarget> FormatTargets();
std::vector<FuzzTarget> MessageTargets();

// Reads the content as one agent's data file, and checks the rows that it becomes.
void FuzzRows(const v1::Task& task, std::string_view content);

inline constexpr char kSampleLibsvm[] =
    "+1 1:0.5 3:1\n-1 2:2e-1 4:-1 # note\n+1 qid:3 1:1 2:1\n-1 4:3\n+1 3:2\n-1 1:-1\n";
inline constexpr char kSampleCsv[] =
    "age,site,kind,dose,sick\n61,north,\"a, b\",1.5,yes\n47,south,c,?,no\n55,north,c,2,no\n"
    "70,south,\"d\"\"\",0.25,yes\n39,north,c,1,no\n66,south,e,3,yes\n";

// The path of a file in memory that holds `content`, until the same slot is used again.
std::string FileInMemory(int slot, std::string_view content);

// Takes the input's first byte, and returns the job that it picks.
const v1::Job& TakeJob(const std::vector<v1::Job>& jobs, std::string_view& input);
std::vector<v1::Job> JobsFromYaml(const std::vector<std::string>& texts);

}  // namespace dgdmax
