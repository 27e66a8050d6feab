#include "agent/data/site_data.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "agent/collectives/counts.h"
#include "agent/data/agreement/categories.h"
#include "agent/data/agreement/column_types.h"
#include "agent/data/agreement/columns.h"
#include "agent/data/agreement/indices.h"
#include "agent/data/agreement/labels.h"
#include "agent/data/dealing.h"
#include "agent/data/encode.h"
#include "agent/data/shard_file.h"
#include "agent/data/standardize.h"
#include "agent/data/text/values.h"
#include "common/job/job.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

class SiteLoader {
 public:
  SiteLoader(const v1::Task& task, const SiteGuard& guard, Network& network)
      : task_(task),
        options_(task.data()),
        guard_(guard),
        network_(network),
        agreement_(task, guard.allows_small_cells, network),
        summary_(data_.summary),
        schema_(*summary_.mutable_schema()) {}

  absl::StatusOr<SiteData> Load(DataFile train, const RowSource& given_test) {
    if (!given_test.empty() && options_.holdout() > 0) {
      return BadInput("--test contradicts --holdout: give one of them");
    }
    file_ = std::move(train);
    data_.fingerprint = HashRows(file_);
    RETURN_IF_ERROR(AgreeOnFormat());
    RETURN_IF_ERROR(AgreeOnClasses());
    // Indices are agreed before rows are held out, and means and categories after.
    if (!file_.is_table)
      RETURN_IF_ERROR(AgreeOnIndices(file_, options_, guard_.check_features, agreement_, schema_));
    NewRows test = HoldOut(task_.seed());
    if (file_.is_table) {
      RETURN_IF_ERROR(AgreeOnTypes(file_, columns_, options_, agreement_, summary_));
    }
    schema_.set_normalize_rows(options_.normalize_rows());
    ASSIGN_OR_RETURN(data_.train, Encode(file_, columns_.sources));
    data_.train.sites_with_rows = sites_with_rows_;
    RETURN_IF_ERROR(AgreeOnSites());
    RETURN_IF_ERROR(AssignGroups());
    if (!given_test.empty()) {
      ASSIGN_OR_RETURN(test, ReadNewRows(given_test, options_, schema_));
      data_.test_is_own = file_.is_shard || !test.file.is_shard;
      if (test.file.is_blank() && file_.rows() > 0) {
        agreement_.WarnOfOwn(test.file.path, ": it has no rows to test on");
      }
    }
    RETURN_IF_ERROR(PrepareTest(test));
    if (options_.standardize()) {
      ASSIGN_OR_RETURN(data_.scales, Standardize(schema_, network_, data_.train));
    }
    RETURN_IF_ERROR(Summarize());
    return std::move(data_);
  }

 private:
  absl::Status AgreeOnFormat() {
    const bool blank = file_.is_blank();
    enum Count { kTables, kFirstIsTable, kFirstIsLibsvm, kCounts };
    double counts[kCounts] = {!blank && file_.is_table ? 1.0 : 0.0};
    if (!blank && network_.rank() == 0) counts[file_.is_table ? kFirstIsTable : kFirstIsLibsvm] = 1;
    RETURN_IF_ERROR(network_.Sum(Purpose::kFormat, std::span(counts)));
    const bool tables = counts[kTables] > 0 && counts[kFirstIsLibsvm] == 0;
    schema_.set_format(tables ? v1::Schema::CSV : v1::Schema::LIBSVM);
    if (blank) file_.is_table = tables;
    if (file_.is_table == tables) {
      return agreement_.Settle(blank ? absl::OkStatus() : CheckFlagsFitFormat(file_, options_));
    }
    const bool by_first = counts[kFirstIsTable] + counts[kFirstIsLibsvm] > 0;
    return agreement_.Settle(BadInput(file_.path, ": it is ", tables ? "LIBSVM" : "CSV", ", and ",
                                      by_first ? "agent 0" : "another agent", " has ",
                                      tables ? "CSV" : "LIBSVM", "; all agents need one format"));
  }

  absl::Status AgreeOnClasses() {
    std::string advice;
    if (file_.is_table) {
      ASSIGN_OR_RETURN(columns_, AgreeOnColumns(file_, options_, agreement_));

      file_.labels =
          CodeColumn(file_.table, columns_.sources[columns_.roles.label], columns_.reader);
      advice = LabelAdvice(file_, columns_);
      if (!options_.has_label()) WarnOfLikelierLabel(file_, columns_, agreement_);
    }
    RETURN_IF_ERROR(AskGuard());
    RETURN_IF_ERROR(WarnOfIdleMissingRules(columns_, options_, agreement_));
    RETURN_IF_ERROR(SettleUnlabelledRows(options_, agreement_, file_));
    return AgreeOnLabels(file_, options_, advice, agreement_, schema_);
  }

  // Before any count or value is sent.
  absl::Status AskGuard() {
    const CodedColumn& labels = file_.labels;
    int64_t rows = file_.rows();
    if (options_.drop_unlabelled()) {
      rows = std::ranges::count_if(labels.codes,
                                   [&](int code) { return !labels.names[code].empty(); });
    }
    rows -= HeldOutRows(rows, options_.holdout());
    RETURN_IF_ERROR(
        agreement_.Settle(guard_.check_use(file_, RolesInOwnTable(file_, columns_), rows)));
    double sites = rows > 0 ? 1 : 0;
    RETURN_IF_ERROR(network_.Sum(Purpose::kHasRows, sites));
    sites_with_rows_ = ToCount(sites);
    if (sites == 0) {
      const absl::Status empty = file_.is_shard ? absl::OkStatus() : CheckHasRows(file_);
      RETURN_IF_ERROR(agreement_.Settle(
          empty.ok() ? empty : BadInput(empty.message(), ", and no other agent has any")));
    }
    if (network_.masked() && sites < kFewestMaskedAgents) {
      return agreement_.Settle(
          BadInput("--secure-aggregation needs three agents with rows, and ", sites,
                   " have any: with fewer, a total gives away the other's part"));
    }
    WarnOfSitesWithoutRows(rows);
    return agreement_.Settle(guard_.check_sites_with_rows(sites_with_rows_));
  }

  // A site names its own file, where that reaches the coordinator.
  void WarnOfSitesWithoutRows(int64_t own_rows) {
    const int64_t empty = network_.agents() - sites_with_rows_;
    if (empty == 0) return;
    const std::string count =
        absl::StrCat(empty, " of ", network_.agents(), " agents have no rows");
    if (file_.is_shard || KeepsOwnWarnings(task_)) agreement_.Warn(count);
    if (own_rows > 0 || file_.is_shard) return;
    agreement_.WarnOfOwn(file_.path, ": nothing in it can be trained on; ", count);
  }

  NewRows HoldOut(uint64_t seed) {
    if (options_.holdout() == 0) return {};
    const auto [kept, held] = DealHoldout(file_.rows(), options_.holdout(), seed, network_.site());
    NewRows test{SelectRows(file_, held), columns_.sources};
    file_ = SelectRows(file_, kept);
    return test;
  }

  absl::StatusOr<Dataset> Encode(DataFile& file, const std::vector<int>& sources) {
    ASSIGN_OR_RETURN(EncodedRows encoded, EncodeRows(file, schema_, sources));
    for (const std::string& warning : file.warnings) agreement_.WarnOfOwn(warning);
    for (const std::string& warning : encoded.warnings) agreement_.WarnOfOwn(warning);
    return std::move(encoded.rows);
  }

  // The value of --split-by, or else the name of the agent's own file.
  std::string OwnSiteName() const {
    if (file_.is_shard || !file_.site_name.empty()) return file_.site_name;
    if (columns_.roles.split_by != kNoColumn && !options_.fixed_schema()) {
      const int source = columns_.sources[columns_.roles.split_by];
      if (source != kNoColumn) {
        const auto values = JoinSpellings(CountCodes(CodeColumn(file_.table, source, {})));
        if (values.size() == 1) return CategoryName(values[0].name);
      }
    }
    return std::filesystem::path(file_.path).filename();
  }

  // In order of rank: the sites' own names if they all differ, or else "agent 0" and so on.
  absl::StatusOr<std::vector<std::string>> AgreeOnSiteNames() {
    ASSIGN_OR_RETURN(const auto given, agreement_.GatherSiteNames(OwnSiteName()));
    std::set<std::string> distinct = {""};
    for (const auto& [site, name] : given) distinct.insert(name);
    std::vector<std::string> names;
    names.reserve(given.size());
    for (const auto& [site, name] : given) {
      names.push_back(distinct.size() > given.size() ? name : absl::StrCat("agent ", site));
    }
    return names;
  }

  absl::Status AgreeOnSites() {
    if (!ReportsSiteFigures(task_)) {
      auto rows = static_cast<double>(file_.rows());
      RETURN_IF_ERROR(network_.Sum(Purpose::kRowCounts, rows));
      data_.train.total_rows = ToCount(rows);
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const std::vector<std::string> names, AgreeOnSiteNames());
    std::vector<double> rows(network_.agents());
    rows[network_.rank()] = static_cast<double>(file_.rows());
    RETURN_IF_ERROR(network_.Sum(Purpose::kSiteRows, rows));
    // Rows are found by these counts, so wrong ones would lead out of bounds.
    constexpr double kMostRows = 1e14;
    if (ToCount(rows[network_.rank()]) != file_.rows() || std::ranges::max(rows) > kMostRows) {
      return Failure("a neighbour sent a wrong count of rows");
    }
    for (int rank = 0; rank < network_.agents(); ++rank) {
      v1::NamedCount& entry = *summary_.add_sites();
      entry.set_name(names[rank]);
      entry.set_count(ToCount(rows[rank]));
      if (rank == network_.rank()) data_.train.first_row = data_.train.total_rows;
      data_.train.total_rows += entry.count();
    }
    return absl::OkStatus();
  }

  absl::Status AssignGroups() {
    Dataset& train = data_.train;
    if (columns_.roles.group == kNoColumn) {
      for (const v1::NamedCount& site : summary_.sites()) train.group_names.push_back(site.name());
      if (!train.group_names.empty()) train.groups.assign(train.rows(), network_.rank());
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const auto groups, AgreeOnGroups(file_, columns_, options_, agreement_));
    const auto add_group = [&](const std::string& name, int64_t rows) {
      train.group_names.push_back(name);
      v1::NamedCount& entry = *summary_.add_groups();
      entry.set_name(name);
      entry.set_count(rows);
      return summary_.groups_size() - 1;
    };
    std::vector<TalliedValue> named = JoinSpellings(groups.named);
    const TalliedValue rest = TakeSmallGroups(named, groups.other_rows, agreement_.min_cell());
    for (const TalliedValue& group : named) {
      group_of_key_[group.key] = add_group(CategoryName(group.name), group.count);
    }
    if (rest.count > 0) other_group_ = add_group(rest.name, rest.count);
    train.groups = GroupsOf(file_, columns_.sources);
    if (std::ranges::count(train.groups, -1) == 0) return absl::OkStatus();
    return Failure("a neighbour sent a wrong count of a group's rows");
  }

  std::vector<int32_t> GroupsOf(const DataFile& file, const std::vector<int>& sources) const {
    const int column = columns_.roles.group;
    if (column == kNoColumn || sources.empty() || sources[column] == kNoColumn) {
      return std::vector<int32_t>(file.rows(), -1);
    }
    CodedColumn coded = CodeColumn(file.table, sources[column], columns_.reader);
    std::vector<int32_t> by_code;
    for (const std::string& name : coded.names) {
      const auto found = group_of_key_.find(ValueKey(name));
      by_code.push_back(found == group_of_key_.end() ? other_group_ : found->second);
    }
    for (int32_t& code : coded.codes) code = by_code[code];
    return std::move(coded.codes);
  }

  absl::Status PrepareTest(NewRows& test) {
    DataFile& file = test.file;
    if (file.rows() > 0 && file.labels.codes.empty()) {
      return BadInput(file.path, ": the test rows have no column of labels");
    }
    RETURN_IF_ERROR(SettleUnlabelledRows(options_, agreement_, file));
    ASSIGN_OR_RETURN(data_.test, Encode(file, test.sources));
    data_.test.groups = GroupsOf(file, test.sources);
    const auto& signs = data_.test.signs;
    const int64_t row = std::ranges::find(signs, 0) - signs.begin();
    if (row == file.rows()) return agreement_.Settle(absl::OkStatus());
    return agreement_.Settle(
        WithPrivateDetail(BadInput(file.Place(row), ": no training row has this label; list it ",
                                   "with --positive or --negative"),
                          Quoted(file.labels.names[file.labels.codes[row]])),
        file.is_shard ? file.lines[row] : 0);
  }

  absl::Status Summarize() {
    double counts[] = {static_cast<double>(std::ranges::count(data_.train.signs, 1)),
                       static_cast<double>(data_.test.rows())};
    RETURN_IF_ERROR(network_.Sum(Purpose::kRowCounts, std::span(counts)));
    summary_.set_rows(data_.train.total_rows);
    summary_.set_features(schema_.features());
    summary_.set_positive_rows(ToCount(counts[0]));
    summary_.set_test_rows(ToCount(counts[1]));
    if (summary_.positive_rows() == 0 || summary_.positive_rows() == summary_.rows()) {
      return agreement_.Settle(BadInput("--holdout leaves only one class to train on"));
    }
    if (options_.holdout() > 0 && summary_.test_rows() == 0) {
      agreement_.Warn("--holdout is too small to keep back any row");
    }
    // The scores of fewer rows would say too much about single rows.
    data_.fewest_scored_rows = std::max(5, agreement_.min_cell());
    if (summary_.test_rows() > 0 && summary_.test_rows() < data_.fewest_scored_rows) {
      agreement_.Warn("there are no scores, since they need ", data_.fewest_scored_rows,
                      " test rows");
    }
    // The shards of one file have the same warnings.
    ASSIGN_OR_RETURN(const auto warnings,
                     agreement_.GatherWarnings(!file_.is_shard || network_.rank() == 0));
    summary_.mutable_warnings()->Add(warnings.begin(), warnings.end());
    data_.schema = schema_;
    return absl::OkStatus();
  }

  const v1::Task& task_;
  const v1::DataOptions& options_;
  const SiteGuard& guard_;
  Network& network_;
  Agreement agreement_;
  SiteData data_;
  v1::DataSummary& summary_;
  v1::Schema& schema_;
  DataFile file_;
  // Empty for LIBSVM.
  AgreedColumns columns_;
  TextMap<int32_t> group_of_key_;
  int32_t other_group_ = -1;
  int64_t sites_with_rows_ = 0;
};

}  // namespace

absl::StatusOr<SiteData> LoadSiteData(DataFile train, const RowSource& test, const v1::Task& task,
                                      const SiteGuard& guard, Network& network) {
  return SiteLoader(task, guard, network).Load(std::move(train), test);
}

}  // namespace dgdmax
