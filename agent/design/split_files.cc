#include "agent/design/split_files.h"

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <vector>

#include "agent/design/dealing.h"
#include "agent/tables/column_names.h"
#include "agent/tables/text/values.h"
#include "common/csv_cell.h"
#include "common/files.h"
#include "common/log.h"

namespace dgdmax {
namespace {

void AppendCsvLine(const std::vector<std::string_view>& cells, std::string& text) {
  for (const std::string_view cell : cells) text.append(CsvCell(cell)).push_back(',');
  text.back() = '\n';
}

// These two write rows so that they read back the same.
std::string CsvText(const Table& table) {
  std::string text;
  std::vector<std::string_view> cells(table.names.begin(), table.names.end());
  if (table.has_header) AppendCsvLine(cells, text);
  for (int64_t row = 0; row < std::ssize(table.starts); ++row) {
    table.GetRow(row, cells);
    AppendCsvLine(cells, text);
  }
  return text;
}

std::string LibsvmText(const SparseRows& rows, const CodedColumn& labels) {
  std::string text;
  for (size_t row = 0; row < labels.codes.size(); ++row) {
    const std::string& label = labels.names[labels.codes[row]];
    text += label.empty() ? "?" : label;
    for (int64_t k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      absl::StrAppend(&text, " ", rows.indices[k], ":", FormatNumber(rows.values[k]));
    }
    text += '\n';
  }
  return text;
}

// Files in the folder that have the names that this command gives.
std::vector<std::filesystem::path> EarlierParts(const std::string& folder) {
  std::vector<std::filesystem::path> parts;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename();
    constexpr size_t kPrefix = sizeof "agent-" - 1;
    const size_t dot = name.find_first_not_of("0123456789", kPrefix);
    if (!name.starts_with("agent-") || dot == kPrefix || dot == name.npos) continue;
    for (const char* ending : {".csv", ".libsvm", ".test.csv", ".test.libsvm"}) {
      if (name.substr(dot) == ending) parts.push_back(entry.path());
    }
  }
  std::ranges::sort(parts);
  return parts;
}

absl::Status CheckNothingIsLost(const std::vector<std::filesystem::path>& earlier,
                                const v1::SiteOptions& site, bool overwrite) {
  for (const std::filesystem::path& part : earlier) {
    if (!overwrite) return BadInput(part.string(), " exists; --overwrite replaces earlier parts");
    for (const auto* inputs : {&site.data(), &site.test()}) {
      std::error_code ignored;
      if (inputs->empty() || !std::filesystem::equivalent(part, (*inputs)[0], ignored)) continue;
      return BadInput(part.string(), " is the input, and would be replaced; choose another --out");
    }
  }
  return absl::OkStatus();
}

// An empty part is surely a mistake. An agent would not see a number's doubtful spelling once
// rewritten.
absl::Status CheckParts(const DealtFile& dealt, const v1::DataOptions& options) {
  const DataFile& file = dealt.file;
  if (std::ranges::any_of(dealt.rows, [](const auto& rows) { return rows.empty(); })) {
    return BadInput(file.path, ": its ", file.rows(), " rows leave one of ", dealt.rows.size(),
                    " agents without any");
  }
  std::vector<std::string> doubts = file.table.doubts;
  const ColumnIndex index(file.table.names);
  for (const std::string& word : options.ignore()) {
    if (const int column = index.ByWord(word); column != kNoColumn) doubts[column].clear();
  }
  for (const std::string& doubt : doubts) {
    if (!doubt.empty()) return BadInput(doubt);
  }
  return absl::OkStatus();
}

absl::Status WriteParts(const DealtFile& dealt, const std::string& folder, const char* infix,
                        PartObserver on_written, std::vector<std::filesystem::path>& stale) {
  for (const std::string& warning : dealt.file.warnings) LogWarning(warning);
  for (int agent = 0; agent < std::ssize(dealt.rows); ++agent) {
    const DataFile part = dealt.Shard(agent);
    const std::string name =
        absl::StrCat("agent-", agent, infix, part.is_table ? ".csv" : ".libsvm");
    const std::string path = std::filesystem::path(folder) / name;
    RETURN_IF_ERROR(WriteFileAtomically(
        path, part.is_table ? CsvText(part.table) : LibsvmText(part.sparse, part.labels)));
    std::erase(stale, path);
    on_written(path, part);
  }
  return absl::OkStatus();
}

absl::StatusOr<DealtJob> DealForSplit(const v1::Job& job) {
  constexpr int kDefaultAgents = 4;
  if (job.site().data_size() > 1 || job.site().test_size() > 1) {
    return BadInput("split cuts one --data file and at most one --test file");
  }
  const int agents = job.graph().has_agents() ? job.graph().agents() : kDefaultAgents;
  if (job.site().data().empty()) LogInfo(kDemoDataNotice);
  ASSIGN_OR_RETURN(DealtJob dealt, DealJob(job, agents));
  if (job.graph().has_agents() && std::ssize(dealt.train->rows) != agents) {
    return BadInput("--agents is ", agents, ", and --split-by makes ", dealt.train->rows.size());
  }
  RETURN_IF_ERROR(CheckParts(*dealt.train, job.task().data()));
  if (dealt.test) RETURN_IF_ERROR(CheckParts(*dealt.test, job.task().data()));
  return dealt;
}

}  // namespace

absl::Status SplitIntoFiles(const v1::Job& job, const std::string& out, bool overwrite,
                            PartObserver on_written) {
  std::vector<std::filesystem::path> stale = EarlierParts(out);
  RETURN_IF_ERROR(CheckNothingIsLost(stale, job.site(), overwrite));
  ASSIGN_OR_RETURN(const DealtJob dealt, DealForSplit(job));
  RETURN_IF_ERROR(MakeDirectories(out));
  RETURN_IF_ERROR(WriteParts(*dealt.train, out, "", on_written, stale));
  if (dealt.test) RETURN_IF_ERROR(WriteParts(*dealt.test, out, ".test", on_written, stale));
  for (const std::filesystem::path& path : stale) {
    if (std::remove(path.c_str()) != 0) return Failure(FileError("remove", path));
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
