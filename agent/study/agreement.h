#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "agent/collectives/network.h"
#include "agent/design/tally.h"
#include "agent/tables/column_warnings.h"
#include "common/base/status.h"
#include "common/job/plan.h"

namespace dgdmax {


// The passes along the tree by which agents settle one schema. Calls that return a status are
// collective.
class Agreement {
 public:
  Agreement(const Privacy& privacy, bool allows_small_cells, Network& network);

  Network& network() { return network_; }
  int min_cell() const { return min_cell_; }
  // Whether even hashes of a site's rare words must stay with it.
  bool hides_rare_words() const { return network_.masked() || min_cell_ > 1; }

  // Fails if any agent's `own` is an error. The agent with the lowest `order`, then rank, returns
  // its error, so that users get the first bad line and not the fastest agent's.
  absl::Status Settle(const absl::Status& own, int64_t order = 0);

  // The values of one column at this site, and the spellings that the job lists for it.
  struct Names {
    Tally own;
    std::vector<std::string> listed = {};
    // For names that stand for the site itself, however few rows it has.
    bool publishes_all = false;
  };
  // The rows at all sites for each name that the job lists or some site publishes, and the rest.
  struct SharedNames {
    Tally named;
    int64_t other_rows = 0;
  };
  // Publishes the names that --min-cell rows have here, and then adds up the rows.
  absl::StatusOr<std::vector<SharedNames>> ShareNames(Purpose purpose,
                                                      const std::vector<Names>& columns);

  absl::Status JoinSketches(std::vector<std::string>& sketches);
  // `own` names of the first agent that has a header, or else of the first that has columns.
  struct FirstColumns {
    int site;
    bool has_header;
    std::vector<std::string> names;
  };
  absl::StatusOr<FirstColumns> TakeFirstColumns(bool has_header,
                                                const std::vector<std::string>& own);
  // Each site's name, by its id.
  absl::StatusOr<std::map<int, std::string>> GatherSiteNames(const std::string& own);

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
  // The warnings for the coordinator, each once. Those that the job keeps at their site go to
  // `keep` instead.
  absl::StatusOr<std::vector<std::string>> GatherWarnings(
      absl::FunctionRef<void(const std::string&)> keep);

  // Refuses a column that singles out rows, unless the site's operator allows that. It sends
  // nothing.
  absl::Status CheckCells(const std::string& column, const Tally& own, bool listed) const;

 private:
  Network& network_;
  const int min_cell_;
  const bool allows_small_cells_;
  const bool keeps_own_warnings_;
  std::set<std::string> warnings_;
  ColumnWarnings column_warnings_;
  std::set<std::string> own_warnings_;
};

}  // namespace dgdmax
