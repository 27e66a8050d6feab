#include "agent/analyses/admission.h"

#include "agent/design/dealing.h"
#include "agent/design/tally.h"
#include "agent/tables/text/values.h"

#include "common/job/job.h"
#include "common/job/keys.h"

namespace dgdmax {
namespace {

// A reader's message may name any column.
absl::Status HideCause(const Site& site, const absl::Status& error) {
  if (!site.policy || !HidesColumns(*site.policy) || !absl::IsInvalidArgument(error)) return error;
  return WithPrivateDetail(
      BadInput("it cannot read its data as the job asks, and its own log says why"),
      LocalMessage(error));
}

// --header-line could have a row sent as the names of the columns. Its label, at least, would recur
// below it.
absl::Status CheckHeaderIsNoRow(const DataFile& file, int64_t line) {
  constexpr int64_t kRowsToTell = 20;
  const std::vector<std::string>& names = file.table.names;
  bool is_row = file.rows() < kRowsToTell && line > kRowsToTell;
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows() && !is_row; ++row) {
    file.table.GetRow(row, cells);
    for (size_t j = 0; j < names.size(); ++j) {
      // Columns are often just numbered.
      is_row = is_row || (cells[j] == names[j] && (line > 1 || !ParseNumber(names[j])));
    }
  }
  if (!is_row) return absl::OkStatus();
  return BadInput("the job would single out a row, since --header-line ", line,
                  " is one of the data. This agent's operator can allow that with "
                  "--allow-small-cells, or in a policy's settings");
}

// Other columns are checked once the agents have agreed that they hold categories.
absl::Status CheckNamedCells(const Plan& plan, const Table& table, const ColumnRoles& roles) {
  const CellReader reader(plan.task.data().missing());
  // Whether a site has a listed label is sent before any name.
  const bool lists_labels = plan.task.data().positive_size() + plan.task.data().negative_size() > 0;
  for (int j = 0; j < std::ssize(table.names); ++j) {
    const bool named = roles.IsGroup(j) || roles.uses[j] == ColumnRoles::Use::kCategorical ||
                       (j == roles.label && (lists_labels || roles.categories.contains(j)));
    if (!named) continue;
    RETURN_IF_ERROR(CheckCellsAreLarge("column " + Quoted(table.names[j]),
                                       CountCodes(CodeColumn(table, j, reader)),
                                       plan.privacy.min_cell, roles.categories.contains(j)));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status AdmitTask(const Plan& plan, Attendance attendance, const Site& site) {
  RETURN_IF_ERROR(ValidateJob(JobOfTask(plan.task)));
  if (site.policy) {
    RETURN_IF_ERROR(CheckTask(*site.policy, plan));
    RETURN_IF_ERROR(CheckAgents(*site.policy, plan, attendance));
  }
  if (!plan.sends_row_values() || site.allow_shared_dual) return absl::OkStatus();
  return BadInput(
      "the job uses DRLR's shared dual, which tells the neighbours about single rows; this agent's "
      "operator can allow that with --allow-shared-dual");
}

absl::StatusOr<DataFile> AdmitRows(const Plan& plan, const Site& site) {
  const v1::DataOptions& options = plan.task.data();
  if (!plan.reads_rows()) return DataFile();
  if (site.data.empty()) return BadInput("this problem needs data: give the agent --data FILE");
  absl::StatusOr<DataFile> file = ReadDataFile(site.data, options);
  if (!file.ok()) return HideCause(site, file.status());
  if (file->is_table && options.has_header_line() && !site.allow_small_cells &&
      !(site.policy && site.policy->settings)) {
    RETURN_IF_ERROR(CheckHeaderIsNoRow(*file, options.header_line()));
  }
  if (site.policy) {
    RETURN_IF_ERROR(CheckRows(*site.policy, FewestTrainingRows(file->rows(), options)));
  }
  const absl::StatusOr<ColumnRoles> roles =
      file->is_table ? AssignRoles(file->table.names, options) : ColumnRoles();
  if (!roles.ok()) {
    // A table without a header takes another agent's names, and is checked then.
    if (!site.policy || !file->table.has_header) return file;
    return At(file->path, roles.status());
  }
  if (site.policy) {
    RETURN_IF_ERROR(CheckColumns(*site.policy, plan.columns, *file, *roles));
  } else if (file->is_table && !site.allow_small_cells) {
    RETURN_IF_ERROR(CheckNamedCells(plan, file->table, *roles));
  }
  return file;
}

}  // namespace dgdmax
