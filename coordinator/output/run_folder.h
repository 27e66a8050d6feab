#pragma once

#include <cstdint>
#include <memory>
#include <set>
#include <string>

#include "common/checkpoint_store.h"
#include "common/files.h"
#include "coordinator/graph/topology.h"
#include "coordinator/output/trace.h"
#include "coordinator/report/run_view.h"
#include "proto/checkpoint.pb.h"

namespace dgdmax {

// The folder of --out, locked for one run: its results, trace and the coordinator's checkpoints.
// Nothing in it changes before the run's first check, so a refused run costs an earlier one
// nothing.
class RunFolder {
 public:
  // Refuses a folder that is in use, or that holds a run which the job neither resumes nor
  // overwrites. Null for a job that keeps no files.
  static absl::StatusOr<std::unique_ptr<RunFolder>> Open(const v1::Job& job);

  const std::string& path() const { return path_; }
  // Where `dgdmax run` lets its agents keep their own state too.
  std::string state_path() const { return path_ + "/state"; }

  // Refuses to resume a run with another task or graph, and says what differs.
  absl::Status Bind(const v1::Job& job, const Topology& planned);
  bool resumes() const { return saved_round_ >= 0; }
  // Whether the run converged or reached its limit at the latest checkpoint.
  bool HoldsFinishedRun() const;
  uint64_t run_id() const { return record_.run_id(); }
  uint64_t incarnation() const { return record_.incarnation(); }
  // Of the latest checkpoint; the round is -1 if there is none.
  int64_t saved_round() const { return saved_round_; }
  const v1::Course& course() const { return record_.course(); }
  // The earlier runs in this folder, if the run does not resume them.
  const std::set<uint64_t>& replaced_runs() const { return replaced_runs_; }

  // Begins or goes back to `round`. Returns the earlier checks.
  absl::StatusOr<std::vector<v1::Check>> Rewind(int64_t round);
  absl::Status Append(const v1::Check& check) { return trace_.Append(check); }
  absl::Status SaveCheckpoint(int64_t round, uint64_t incarnation, const v1::Course& course);
  absl::Status WriteModel(const v1::Model& model) const;
  // Writes result.json, report.html and the tables' files, unless the run never began.
  absl::Status WriteResults(const RunView& view) const;

 private:
  RunFolder(const std::string& path, bool samples_rows);

  absl::Status LoadCheckpoint();
  bool HoldsModel() const;

  const std::string path_;
  const CheckpointStore store_;
  TraceFile trace_;
  FolderLock lock_;
  std::set<uint64_t> replaced_runs_;
  v1::CoordinatorCheckpoint record_;
  int64_t saved_round_ = -1;
  bool begun_ = false;
};

}  // namespace dgdmax
