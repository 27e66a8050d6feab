#pragma once

#include <optional>
#include <vector>

#include "agent/kernels/dataset.h"
#include "agent/study/columns.h"

namespace dgdmax {

// Puts rows into the groups of --group or --group-by, or else of the sites.
class Grouping {
 public:
  // The schema must be agreed. The sites, if they are reported, must be on the agenda.
  Grouping(const AgreedColumns& columns, Agreement& agreement)
      : columns_(columns), agreement_(agreement) {}

  // Fills in the groups of `train`, whose rows are the file's, and those of the summary. Unless the
  // sites share names for that, each row has its group at once.
  void Agree(const DataFile& file, Dataset& train);
  bool shares_names() const {
    return !plan_.columns.sites_are_groups() && !plan_.privacy.keeps_groups;
  }

  // For other rows: -1 for one in no group, and for all where sites are the groups.
  std::vector<int32_t> GroupsOf(const DataFile& file, const std::vector<int>& sources,
                                ConstSpan targets) const;

 private:
  // What each row's group is called within its site. Nothing if the file lacks a column for that.
  std::optional<CodedColumn> NameRows(const DataFile& file, const std::vector<int>& sources,
                                      ConstSpan targets) const;
  CodedColumn NameByColumn(const DataFile& file, int column, int source) const;
  CodedColumn NameByClass(ConstSpan targets) const;

  void AgreeWithinSites(const Tally& own, const std::function<void()>& then);
  void AddGroup(const std::string& name, int64_t rows);
  // Numbers the groups from 0, with the small ones as one. Returns them in that order.
  std::vector<TalliedValue> Number(const Tally& rows, int64_t other_rows);

  const AgreedColumns& columns_;
  Agreement& agreement_;
  const Plan& plan_ = agreement_.plan();
  v1::DataSummary& summary_ = agreement_.summary();
  TextMap<int32_t> group_of_key_;
  int32_t other_group_ = -1;
};

}  // namespace dgdmax
