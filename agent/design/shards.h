#pragma once

#include <string>

#include "common/base/status.h"
#include "proto/job.pb.h"

namespace dgdmax {

// Shards are how `dgdmax run` hands each agent its part of one file. LoadSiteData reads them like
// any data file, and its errors cite the user's own file and line.

// Cuts the job's one data file, or the demo data if it names none, into `agents` shards; with
// --split-by, into one per value. Cuts its test file as well, if it names exactly one. With several
// data files, cuts only that test file.
absl::Status CutShards(const v1::Job& job, int agents, const std::string& folder);

// How many agents' training shards the folder holds.
int CountShards(const std::string& folder);

std::string TrainShardPath(const std::string& folder, int agent);
std::string TestShardPath(const std::string& folder, int agent);

}  // namespace dgdmax
