#include "coordinator/output/run_folder.h"

#include <unistd.h>
#include <xxhash.h>

#include <nlohmann/json.hpp>

#include "absl/strings/str_join.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/log.h"
#include "common/model_file.h"
#include "common/process/process.h"
#include "common/tls/credentials.h"
#include "coordinator/report/drawers.h"
#include "coordinator/report/report.h"
#include "coordinator/report/tables/tabulate.h"

namespace dgdmax {
namespace {

template <typename T>
uint64_t FingerprintOf(const std::vector<T>& values) {
  return XXH3_64bits(values.data(), values.size() * sizeof(T));
}

uint64_t WeightsFingerprint(const Topology& topology) {
  std::vector<float> weights;
  for (const v1::Neighbourhood& place : topology.agents) {
    for (const v1::Neighbour& neighbour : place.neighbours()) {
      weights.push_back(static_cast<float>(neighbour.weight()));
    }
  }
  return FingerprintOf(weights);
}

// -1 unless the text of result.json is that of a run that converged or reached its limit.
int64_t FinishedRoundOf(const std::string& text) {
  auto result = nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false);
  if (!result.is_object() || !result["rounds"].is_number_integer()) return -1;
  const bool finished = result["status"] == NameOf(RunStatus::kConverged) ||
                        result["status"] == NameOf(RunStatus::kRoundLimit);
  return finished ? result["rounds"].get<int64_t>() : -1;
}

}  // namespace

RunFolder::RunFolder(const std::string& path, bool samples_rows)
    : path_(path),
      store_(path + "/state", kCoordinatorName),
      trace_(path + "/trace.csv", samples_rows) {
  record_.set_run_id(UniqueToken());
}

absl::StatusOr<std::unique_ptr<RunFolder>> RunFolder::Open(const v1::Job& job) {
  const v1::RunOptions& options = job.run();
  if (!options.has_out() || job.task().dry_run()) return nullptr;
  std::unique_ptr<RunFolder> folder(
      new RunFolder(options.out(), job.task().method().has_batch_size()));
  RETURN_IF_ERROR(MakeDirectories(folder->state_path()));
  ASSIGN_OR_RETURN(const bool locked, folder->lock_.Take(options.out()));
  if (!locked) return BadInput(options.out(), " is in use by a run that is still going");
  if (options.resume()) {
    RETURN_IF_ERROR(folder->LoadCheckpoint());
  } else if (!options.overwrite() && (folder->HoldsModel() || !folder->store_.List().empty())) {
    return BadInput(options.out(), " holds an earlier run: go on with it (--resume), replace it ",
                    "(--overwrite), or choose another --out");
  }
  for (const CheckpointStore::Key& key : folder->store_.List()) {
    if (!folder->resumes()) folder->replaced_runs_.insert(key.run_id);
  }
  return folder;
}

bool RunFolder::HoldsModel() const { return access((path_ + "/model.json").c_str(), F_OK) == 0; }

bool RunFolder::HoldsFinishedRun() const {
  const std::string result = ReadFile(path_ + "/result.json", SIZE_MAX).value_or("");
  return HoldsModel() && FinishedRoundOf(result) >= saved_round_;
}

absl::Status RunFolder::LoadCheckpoint() {
  for (const CheckpointStore::Key& key : store_.List()) {
    v1::CoordinatorCheckpoint record;
    absl::Status status = store_.Read(key, &record).status();
    if (status.ok()) {
      record_ = record;
      saved_round_ = key.round;
      return status;
    }
    if (!absl::IsDataLoss(status)) return status;
    LogWarning("skipping a damaged checkpoint: ", status.message());
  }
  if (!HoldsModel()) return absl::OkStatus();
  return BadInput(path_, " holds a model but no sound checkpoint to resume from: replace the run ",
                  "(--overwrite), or choose another --out");
}

absl::Status RunFolder::Bind(const v1::Job& job, const Topology& planned) {
  const v1::Task& task = job.task();
  const std::vector<int> without = LeftOut(job);
  const v1::CoordinatorCheckpoint before = record_;
  *record_.mutable_task() = task;
  record_.set_agents(planned.size());
  record_.set_edges_fingerprint(FingerprintOf(planned.edges));
  record_.set_weights_fingerprint(WeightsFingerprint(planned));
  record_.mutable_without()->Assign(without.begin(), without.end());
  if (!resumes()) return absl::OkStatus();
  std::vector<std::string> differences = DescribeDifferences(before.task(), task);
  if (before.agents() != record_.agents()) {
    differences.push_back(
        absl::StrCat("--agents was ", before.agents(), " and is now ", record_.agents()));
  } else if (before.edges_fingerprint() != record_.edges_fingerprint()) {
    differences.emplace_back("the graph (--topology) has other edges");
  } else if (before.weights_fingerprint() != record_.weights_fingerprint()) {
    differences.emplace_back("the mixing matrix (--weights) is another");
  }
  if (!std::ranges::equal(before.without(), without)) {
    differences.push_back(absl::StrCat("--without was [", absl::StrJoin(before.without(), ", "),
                                       "] and is now [", absl::StrJoin(without, ", "),
                                       "] (a run that has begun loses a site by --min-agents)"));
  }
  if (differences.empty()) return absl::OkStatus();
  return BadInput("cannot resume the run in ", path_, ": ", absl::StrJoin(differences, "; "),
                  "; --overwrite starts anew");
}

absl::StatusOr<std::vector<v1::Check>> RunFolder::Rewind(int64_t round) {
  if (!std::exchange(begun_, true) && !resumes()) {
    for (const char* name : {"/result.json", "/report.html", "/model.json"}) {
      unlink((path_ + name).c_str());
    }
    for (const ResultTable& table : Tabulate({}).tables) {
      if (table.has_file) unlink(absl::StrCat(path_, "/", table.name, ".csv").c_str());
    }
    for (const uint64_t replaced : replaced_runs_) store_.Remove(replaced);
  }
  return trace_.Rewind(round);
}

absl::Status RunFolder::SaveCheckpoint(int64_t round, uint64_t incarnation,
                                       const v1::Course& course) {
  RETURN_IF_ERROR(trace_.Sync());
  *record_.mutable_course() = course;
  record_.set_incarnation(incarnation);
  RETURN_IF_ERROR(store_.Write({run_id(), round}, EncodeCheckpoint(record_, ""), saved_round_));
  saved_round_ = round;
  return absl::OkStatus();
}

absl::Status RunFolder::WriteModel(const v1::Model& model) const {
  return WriteModelFile(path_ + "/model.json", model);
}

absl::Status RunFolder::WriteResults(const RunView& view) const {
  if (!begun_) return absl::OkStatus();
  for (const ResultTable& table : Tabulate(view).tables) {
    if (!table.has_file || table.rows.empty()) continue;
    RETURN_IF_ERROR(
        WriteFileAtomically(absl::StrCat(path_, "/", table.name, ".csv"), DrawAsCsv(table)));
  }
  RETURN_IF_ERROR(WriteFileAtomically(path_ + "/report.html", RenderReport(view)));
  return WriteFileAtomically(path_ + "/result.json", ResultToJson(view));
}

}  // namespace dgdmax
