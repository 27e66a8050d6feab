#include "solve/given_rows.h"

#include <algorithm>

#include "agent/design/column_roles.h"
#include "agent/design/dealing.h"
#include "agent/tables/in_memory.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/job/plan.h"

namespace dgdmax {
namespace {

absl::Status FitAgents(const std::vector<SiteInput>& inputs, v1::Job& job) {
  const bool pooled = std::ranges::any_of(inputs, &SiteInput::is_pooled);
  if (pooled && inputs.size() > 1) return BadInput("a pooled input must be the only one");
  const v1::DataOptions& data = job.task().data();
  if (job.site().data_size() + job.site().test_size() > 0) {
    return BadInput("the keys data and test contradict the sites that are given");
  }
  if (pooled) return absl::OkStatus();
  if (data.has_split() || data.has_split_by()) {
    return BadInput("the keys split and split_by contradict the sites that are given");
  }
  if (job.graph().has_agents() && job.graph().agents() != std::ssize(inputs)) {
    return BadInput("agents is ", job.graph().agents(), ", but ", inputs.size(),
                    " sites are given");
  }
  job.mutable_graph()->set_agents(static_cast<int>(inputs.size()));
  return absl::OkStatus();
}

absl::Status FitWidth(const Arrays& arrays, v1::DataOptions& shape) {
  if (!shape.has_features()) shape.set_features(std::clamp<int64_t>(arrays.features, 0, INT32_MAX));
  if (!shape.has_index_base()) shape.set_index_base(1);
  if (shape.features() == arrays.features && shape.index_base() == 1) return absl::OkStatus();
  return BadInput("arrays have ", arrays.features, " features from index 1, and the job has ",
                  shape.features(), " from ", shape.index_base());
}

bool HasSideColumns(const RowInput& input) {
  const Arrays* arrays = std::get_if<Arrays>(&input);
  return arrays != nullptr && !arrays->side_columns.empty();
}

bool HasNoRows(const Arrays& arrays) {
  return arrays.labels.empty() && arrays.values.empty() && arrays.row_starts.size() <= 1;
}

absl::Status CheckLabelsOfArrays(const SiteInput& input, const SiteInput& first) {
  const Arrays* test = std::get_if<Arrays>(&input.test);
  if (test != nullptr &&
      (HasSideColumns(input.test) || (test->labels.empty() && !HasNoRows(*test)))) {
    return BadInput("test rows take labels, and no side_columns");
  }
  if (HasSideColumns(input.data) != HasSideColumns(first.data)) {
    return BadInput("all sites must have side_columns, or none");
  }
  const Arrays* arrays = std::get_if<Arrays>(&input.data);
  if (arrays == nullptr || arrays->labels.empty() != arrays->side_columns.empty() ||
      HasNoRows(*arrays)) {
    return absl::OkStatus();
  }
  return BadInput("arrays to train on need either labels or side_columns");
}

// A frame whose columns do not fit the job is refused later, with its name.
void DeclareCategories(const Frame& frame, v1::DataOptions& options) {
  const auto names = NamesOfColumns(frame.columns);
  if (!names.ok()) return;
  const absl::StatusOr<ColumnRoles> roles = AssignRoles(*names, options);
  for (size_t j = 0; roles.ok() && j < names->size(); ++j) {
    if (frame.columns[j].is_categorical && roles->uses[j] == ColumnRoles::Use::kAuto) {
      options.add_categorical((*names)[j]);
    }
  }
}

absl::Status CheckNoKeyOfFiles(const v1::Job& job) {
  for (const JobKey& key : JobKeys()) {
    if (key.facts().of_files() && key.IsSet(job))
      return BadInput(key.flag(), " applies only to files, and the rows are in memory");
  }
  return absl::OkStatus();
}

// Each agent copies the features of its own rows, on its own thread.
absl::StatusOr<std::vector<AgentRows>> DealPooled(const SiteInput& input, const v1::Job& job,
                                                  int agents) {
  constexpr char kUnnamed[] = "the rows";
  const Arrays* arrays = std::get_if<Arrays>(&input.data);
  ASSIGN_OR_RETURN(DataFile all, arrays != nullptr ? ReadAllButFeatures(*arrays, kUnnamed)
                                                   : ReadDataFile(SourceOf(input.data, kUnnamed),
                                                                  job.task().data()));
  all.site_name.clear();
  ASSIGN_OR_RETURN(DealtJob made,
                   DealRows(job, agents, std::move(all), SourceOf(input.test, "the test rows")));
  if (made.test) made.test->file.site_name.clear();
  const auto dealt = std::make_shared<const DealtJob>(std::move(made));
  std::vector<AgentRows> rows(dealt->train->rows.size());
  for (int agent = 0; agent < std::ssize(rows); ++agent) {
    rows[agent].data.in_memory = [=]() -> absl::StatusOr<DataFile> {
      DataFile shard = dealt->train->Shard(agent);
      if (arrays != nullptr) RETURN_IF_ERROR(FillFeatures(*arrays, shard));
      return shard;
    };
    if (dealt->test) rows[agent].test.in_memory = [=] { return dealt->test->Shard(agent); };
  }
  return rows;
}

}  // namespace

absl::Status FitJobToInputs(const std::vector<SiteInput>& inputs, v1::Job& job) {
  RETURN_IF_ERROR(FitAgents(inputs, job));
  bool has_file = false;
  for (const SiteInput& input : inputs) {
    RETURN_IF_ERROR(CheckLabelsOfArrays(input, inputs[0]));
    for (const RowInput* rows : {&input.data, &input.test}) {
      const std::string* path = std::get_if<std::string>(rows);
      has_file = has_file || (path != nullptr && !path->empty());
      if (!Compile(job.task()).reads_rows() && (path == nullptr || input.is_pooled)) {
        return BadInput("only a linear model takes arrays, frames and pooled rows");
      }
      if (const Arrays* arrays = std::get_if<Arrays>(rows)) {
        RETURN_IF_ERROR(FitWidth(*arrays, *job.mutable_task()->mutable_data()));
      }
    }
    if (const Frame* frame = std::get_if<Frame>(&input.data)) {
      DeclareCategories(*frame, *job.mutable_task()->mutable_data());
    }
  }
  if (!has_file) RETURN_IF_ERROR(CheckNoKeyOfFiles(job));
  return ValidateJob(job);
}

RowSource SourceOf(const RowInput& input, const std::string& unnamed) {
  if (const Arrays* arrays = std::get_if<Arrays>(&input)) {
    return {.in_memory = [=] { return ReadArrays(*arrays, unnamed); }};
  }
  if (const Frame* frame = std::get_if<Frame>(&input)) {
    return {.in_memory = [=] { return ReadFrame(*frame, unnamed); }};
  }
  return {std::get<std::string>(input)};
}

absl::StatusOr<std::vector<AgentRows>> RowsOfAgents(const std::vector<SiteInput>& inputs,
                                                    const v1::Job& job, int agents) {
  if (inputs[0].is_pooled) return DealPooled(inputs[0], job, agents);
  std::vector<AgentRows> rows;
  for (const SiteInput& input : inputs) {
    const std::string name = absl::StrCat("agent ", rows.size());
    rows.push_back({SourceOf(input.data, name), SourceOf(input.test, name + "'s test rows")});
  }
  return rows;
}

}  // namespace dgdmax
