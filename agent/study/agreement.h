#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "agent/design/tally.h"
#include "agent/study/agenda.h"
#include "agent/tables/column_warnings.h"
#include "common/job/plan.h"
#include "proto/data.pb.h"

namespace dgdmax {

// The values of one column.
struct ColumnValues {
  Tally own;
  // The spellings that the job lists.
  std::vector<std::string> listed = {};
  // For names that stand for the site itself, however few rows it has.
  bool publishes_all = false;
  // The rows at all sites for each name that the job lists or some site publishes, and the rest.
  Tally named = {};
  int64_t other_rows = 0;
};

// The agenda by which agents agree on one schema, with their names and warnings. A function that
// takes one adds steps to it, and what it fills in is there once those are complete.
class Agreement : public Agenda {
 public:
  Agreement(const Plan& plan, bool allows_small_cells, Network& network, v1::DataSummary& summary)
      : Agenda(network), plan_(plan), allows_small_cells_(allows_small_cells), summary_(summary) {}

  const Plan& plan() const { return plan_; }
  const v1::DataOptions& options() const { return plan_.task.data(); }
  int min_cell() const { return plan_.privacy.min_cell; }

  // What has been agreed so far.
  v1::DataSummary& summary() { return summary_; }
  v1::Schema& schema() { return *summary_.mutable_schema(); }

  // In the clear.
  void MergeSurvey(Purpose purpose, const v1::Survey& own,
                   std::function<void(const v1::Survey&)> then);

  // Once every agent has passed its checks, publishes the names that --min-cell rows have here,
  // and then adds up the rows.
  void ShareNames(Purpose purpose, std::vector<ColumnValues> own,
                  std::function<void(const std::vector<ColumnValues>&)> then);

  // Refuses a column that singles out rows, unless the site's operator allows that.
  absl::Status CheckCells(const std::string& column, const Tally& own, bool listed) const;

  // A warning that follows from the job and the totals, and so is the same at every agent.
  template <typename... Parts>
  void Warn(const Parts&... parts) {
    warnings_.insert(Printable(absl::StrCat(parts...)));
  }
  // The same, for a cause as ColumnWarnings takes it.
  void WarnOfColumn(const std::string& cause, const std::string& column) {
    column_warnings_.Add(cause, column);
  }
  // One about this site's own file. It holds no cell's content.
  template <typename... Parts>
  void WarnOfOwn(const Parts&... parts) {
    own_warnings_.insert(Printable(absl::StrCat(parts...)));
  }
  // Collective: finishes the agenda, and puts the warnings in the summary, each once. Those that
  // the job keeps at their site go to `keep` instead.
  absl::Status FinishWithWarnings(absl::FunctionRef<void(const std::string&)> keep);

 private:
  const Plan& plan_;
  const bool allows_small_cells_;
  v1::DataSummary& summary_;
  std::set<std::string> warnings_;
  ColumnWarnings column_warnings_;
  std::set<std::string> own_warnings_;
};

}  // namespace dgdmax
