#include <cstring>
#include <filesystem>

#include "agent/design/encode.h"
#include "agent/study/site_data.h"
#include "agent/tables/shard_file.h"

#include "agent/analyses/admission.h"
#include "agent/analyses/solver_checkpoint.h"
#include "agent/problem/prox.h"
#include "common/checkpoint_store.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/model_file.h"
#include "common/net/framing.h"
#include "tests/fuzz/fuzz_target.h"
#include "tests/support/lone_agent.h"

namespace dgdmax {
namespace {

using Seeds = std::vector<std::string>;

// What `write` puts in the file that it is given.
std::string BytesWrittenBy(const std::function<absl::Status(const std::string& path)>& write) {
  std::string folder = std::filesystem::temp_directory_path() / "dgdmax-XXXXXX";
  DGDMAX_CHECK(mkdtemp(folder.data()) != nullptr && write(folder + "/file").ok());
  std::string bytes = ReadFile(folder + "/file", 1 << 20).value();
  std::filesystem::remove_all(folder);
  return bytes;
}

void FuzzJobFile(std::string_view input) {
  const absl::StatusOr<v1::Job> job = ParseJobFile(std::string(input), "job");
  if (!job.ok()) return DGDMAX_CHECK(absl::IsInvalidArgument(job.status()));
  if (!ValidateJob(*job).ok() || input.size() > 500) return;
  const absl::StatusOr<v1::Job> as_run = ParseJobFile(JobToJson(*job), "job");
  DGDMAX_CHECK(as_run.ok() && ValidateJob(*as_run).ok());
}

void FuzzPolicy(std::string_view input) {
  absl::StatusOr<Policy> policy = ParsePolicy(std::string(input), "policy");
  if (!policy.ok()) return DGDMAX_CHECK(absl::IsInvalidArgument(policy.status()));
  const Site site = {.data = {FileInMemory(0, kSampleCsv)}, .policy = *std::move(policy)};
  absl::Status verdict = AdmitTask(Compile({}), {.agents = 3}, site);
  verdict.Update(AdmitRows(Compile({}), site).status());
  // The job names no column, and so no refusal may.
  DGDMAX_CHECK(verdict.message().find("dose") == std::string::npos);
}

void FuzzGraph(const v1::GraphOptions& options) {
  const absl::StatusOr<Topology> topology = BuildTopology(options, /*seed=*/0);
  if (!topology.ok()) return DGDMAX_CHECK(absl::IsInvalidArgument(topology.status()));
  const v1::Spectrum& spectrum = topology->spectrum();
  DGDMAX_CHECK(spectrum.rho() < 1 && spectrum.gap_norm() <= 2 && spectrum.lambda_min() > -1);
}

void FuzzEdgeList(std::string_view input) {
  v1::GraphOptions options;
  options.set_topology(FileInMemory(0, input));
  FuzzGraph(options);
}

void FuzzMatrix(std::string_view input) {
  v1::GraphOptions options;
  options.set_weights(FileInMemory(0, input));
  FuzzGraph(options);
}

void FuzzProx(std::string_view input) {
  std::vector<double> point = {0.5, -2, 0, 3, 1e-3, -1, 7};
  const absl::StatusOr<std::unique_ptr<Prox>> term = MakeProx(std::string(input), 6, "g");
  if (!term.ok()) return;
  (*term)->Apply(0.5, AsVector(point));
  DGDMAX_CHECK(AsVector(point).allFinite() && point.back() == 7);
}

void CheckRows(const Dataset& rows) {
  DGDMAX_CHECK(AsConstVector(rows.values).allFinite() &&
               rows.row_starts.size() == rows.targets.size() + 1);
  for (int64_t row = 0; row < rows.rows(); ++row) {
    int64_t previous = -1;
    for (int64_t k = rows.row_starts[row]; k < rows.row_starts[row + 1]; ++k) {
      DGDMAX_CHECK(previous < rows.columns[k] && rows.columns[k] < rows.features);
      previous = rows.columns[k];
    }
  }
}

void FuzzLibsvm(std::string_view input) {
  static const auto jobs = JobsFromYaml(
      {"", "format: libsvm", "{index_base: 0, features: 9}", "{positive: 1, holdout: 0.3}",
       "{loss: softmax, normalize_rows: true}", "{loss: squared, standardize: true}"});
  const v1::Job& job = TakeJob(jobs, input);
  FuzzRows(job.task(), input);
}

void FuzzCsv(std::string_view input) {
  static const auto jobs = JobsFromYaml(
      {"", "{format: csv, label: sick, drop_unlabelled: true, standardize: true}",
       "{problem: group-dro, group: site, holdout: 0.3}", "{no_header: true, positive: 'yes'}",
       "{encoding: windows-1251, decimal: comma, missing: ['-9', dose=2]}",
       "{categories: 'kind=c|e', numeric: dose, categorical: age, ignore: site}",
       "{columns: [kind, dose], label: sick, min_cell: 2}",
       "{problem: glm, loss: softmax, label: kind, reference: site=south, row_weight: age}",
       "{problem: group-dro, loss: poisson, label: 1, group_by: '2,@site', drop_unlabelled: true}",
       "{problem: group-dro, group_by: 'kind,@label', offset: age, min_cell: 2}"});
  const v1::Job& job = TakeJob(jobs, input);
  FuzzRows(job.task(), input);
}

Seeds ForEachJob(char jobs, const Seeds& contents) {
  Seeds seeds;
  for (char job = 0; job < jobs; ++job) {
    for (const std::string& content : contents) seeds.push_back(job + content);
  }
  return seeds;
}

Seeds CsvSeeds() {
  return ForEachJob(
      10,
      {kSampleCsv, "\"dose\" \"dose\" \"sick\"\n\"1\" 9999 '2' yes\n\"2\" 5kg \"a\n3 4 b\" no\n",
       "\xef\xbb\xbfTitle\r\nx;dose;sick\r\nä;1.234,5;yes\r\n;-9;no\r\n",
       std::string("\xff\xfe"
                   "1\0\t\0"
                   "0\0\n\0"
                   "2\0\t\0"
                   "1\0",
                   16)});
}

Seeds ShardSeeds() {
  Seeds seeds;
  for (const char* content : {kSampleLibsvm, kSampleCsv}) {
    const DataFile file = ReadDataFile({FileInMemory(0, content)}, {}).value();
    seeds.push_back(BytesWrittenBy([&](const auto& path) { return WriteShardFile(path, file); }));
  }
  return seeds;
}

const std::vector<v1::Job>& SolverJobs() {
  static const auto jobs =
      JobsFromYaml({"", "method: gdmax-qn", "{dual: shared, eta_x: 0.1}",
                    "{method: gdmax-newton, loss: softmax}",
                    "{method: gt-gda, eta_x: 0.1, eta_y: 0.1, batch_size: 2, estimator: saga}",
                    "{method: gdmax-qn, folds: 2, robustness: 30}"});
  return jobs;
}

std::unique_ptr<Solver> LoneSolver(const v1::Job& job, std::string_view rows, LoneAgent& agent) {
  const Site site = {.data = {FileInMemory(0, rows)}, .allow_shared_dual = true};
  return MakeSolver(Compile(job.task()), site, AdmitRows(Compile(job.task()), site).value(),
                    agent.network())
      .value();
}

constexpr int kSavedRound = 28;

std::string RowsForFolds() { return absl::StrCat(kSampleLibsvm, kSampleLibsvm); }

// Nearly every change would fail the checksum, so what it guards is restored without it.
void FuzzCheckpoint(std::string_view input) {
  const v1::Job& job = TakeJob(SolverJobs(), input);
  v1::AgentCheckpoint header;
  DecodeCheckpoint(input, &header).IgnoreError();
  constexpr size_t kLengthOffset = 12;
  uint32_t length = 0;
  if (input.size() < kLengthOffset + sizeof length) return;
  std::memcpy(&length, input.data() + kLengthOffset, sizeof length);
  input.remove_prefix(kLengthOffset + sizeof length);
  if (length > input.size() || !header.ParseFromArray(input.data(), length)) return;
  LoneAgent agent;
  const std::unique_ptr<Solver> solver = LoneSolver(job, RowsForFolds(), agent);
  absl::Status status = RestoreSolver(header, input.substr(length), *solver);
  for (int round = kSavedRound; status.ok() && round < kSavedRound + 4; ++round) {
    status = solver->Round(round);
  }
}

Seeds CheckpointSeeds() {
  Seeds seeds;
  for (const v1::Job& job : SolverJobs()) {
    LoneAgent agent;
    const std::unique_ptr<Solver> solver = LoneSolver(job, RowsForFolds(), agent);
    DGDMAX_CHECK(solver->Start().ok());
    for (int round = 0; round < kSavedRound; ++round) DGDMAX_CHECK(solver->Round(round).ok());
    seeds.push_back(static_cast<char>(seeds.size()) + EncodeSolver(*solver));
  }
  return seeds;
}

// A model that is accepted must also be safe to encode rows by.
void FuzzModel(std::string_view input) {
  const absl::StatusOr<v1::Model> model = ParseModel(std::string(input));
  if (!model.ok() || !model->has_schema()) return;
  const bool is_table = model->schema().format() == v1::Schema::CSV;
  absl::StatusOr<NewRows> rows =
      ReadNewRows({FileInMemory(0, is_table ? kSampleCsv : kSampleLibsvm)}, {}, model->schema());
  if (!rows.ok()) return;
  const auto encoded = EncodeRows(rows->file, model->schema(), rows->sources);
  if (!encoded.ok()) return;
  for (const int column : encoded->rows.columns) DGDMAX_CHECK(column < model->weights_size());
}

Seeds ModelSeeds() {
  Seeds seeds;
  const auto jobs = JobsFromYaml({"", "", "{loss: softmax, site_intercepts: true, missing: dose=2}",
                                  "{loss: squared, label: age, normalize_rows: true}"});
  for (const v1::Job& job : jobs) {
    LoneAgent agent;
    const std::unique_ptr<Solver> solver =
        LoneSolver(job, seeds.empty() ? kSampleLibsvm : kSampleCsv, agent);
    DGDMAX_CHECK(solver->Start().ok() && solver->Round(0).ok());
    const v1::Model model = solver->Finish().value().model();
    seeds.push_back(BytesWrittenBy([&](const auto& path) { return WriteModelFile(path, model); }));
  }
  return seeds;
}

// Each frame is a byte of length and then the frame.
void FuzzFrames(std::string_view input) {
  FrameReader reader;
  while (!input.empty()) {
    const std::string_view bytes = input.substr(1, static_cast<unsigned char>(input[0]));
    input.remove_prefix(1 + bytes.size());
    v1::Frame frame;
    Event event;
    if (!frame.ParseFromArray(bytes.data(), bytes.size()) || !reader.Add(frame, &event).ok())
      return;
    DGDMAX_CHECK(event.payload.size() <= kMaxHelloBytes);
  }
}

std::function<Seeds()> Fixed(const Seeds& seeds) {
  return [seeds] { return seeds; };
}

}  // namespace

void FuzzRows(const v1::Task& task, std::string_view content) {
  absl::StatusOr<DataFile> file = AdmitRows(Compile(task), {.data = {FileInMemory(0, content)}});
  if (!file.ok()) return;
  LoneAgent agent;
  const SiteGuard guard = {.check_features = [](int64_t features) {
    return features > 1e6 ? BadInput("too wide") : absl::OkStatus();
  }};
  const absl::StatusOr<SiteData> data =
      LoadSiteData(*std::move(file), {}, Compile(task), guard, agent.network());
  if (!data.ok()) return;
  CheckRows(data->train);
  CheckRows(data->test);
}

std::vector<FuzzTarget> ParserTargets() {
  return {
      {"job-file", FuzzJobFile,
       Fixed({JobToJson({}), "```yaml\rseed:\u00a01\r```",
              "---\ndata:\n  - &a a\n  - \"b\\n\"\ntest: *a # c\nbeta_y: 1e-3\n"})},
      {"policy", FuzzPolicy,
       Fixed({"labels: last\nhidden_columns: [dose, 1]\ngroups: []\nmin_rows: 3\n",
              "{columns: 'age,kind', settings: [missing=?], allow_dropouts: no, roster: r}"})},
      {"roster",
       [](std::string_view input) { ParseKeyRoster(std::string(input), "roster").IgnoreError(); },
       Fixed({absl::StrCat("coordinator: ", std::string(64, 'a'),
                           "\nagent-0: ", std::string(64, '0'))})},
      {"edge-list", FuzzEdgeList, Fixed({"0 1\n1 2\n2 3\n3 1\n", "i,j\r\n0,1 {} # c\r\n"})},
      {"matrix", FuzzMatrix, Fixed({"1", ".5 .4 .1\n.1 .5 .4\n.4 .1 .5\n", ".5,.5\n.5,.5"})},
      {"prox", FuzzProx,
       Fixed({"l1:0.1", "box:-1,1", "simplex", "l2-ball:2", "l1-ball:1", "elastic-net:1,2"})},
      {"libsvm", FuzzLibsvm, Fixed(ForEachJob(6, {kSampleLibsvm}))},
      {"csv", FuzzCsv, CsvSeeds},
      {"shard", [](std::string_view input) { FuzzRows({}, input); }, ShardSeeds},
      {"model", FuzzModel, ModelSeeds},
      {"checkpoint", FuzzCheckpoint, CheckpointSeeds},
      {"frames", FuzzFrames, Fixed({"\x08\x08\x01\x10\x04\x1a\x02xy\x04\x1a\x02zw"})},
  };
}

}  // namespace dgdmax
