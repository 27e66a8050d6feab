#include "agent/study/site_data.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <numeric>
#include <utility>

#include "common/base/counts.h"

#include "agent/design/dealing.h"
#include "agent/design/encode.h"
#include "agent/design/reference_levels.h"
#include "agent/design/weights_and_offsets.h"
#include "agent/study/column_types.h"
#include "agent/study/columns.h"
#include "agent/study/grouping.h"
#include "agent/study/indices.h"
#include "agent/study/label_leaks.h"
#include "agent/study/labels.h"
#include "agent/study/numeric_labels.h"
#include "agent/study/standardize.h"
#include "agent/tables/shard_file.h"
#include "agent/tables/text/values.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

class SiteLoader {
 public:
  SiteLoader(const Plan& plan, const SiteGuard& guard, Network& network)
      : plan_(plan),
        options_(plan.task.data()),
        guard_(guard),
        network_(network),
        agreement_(plan.privacy, guard.allows_small_cells, network),
        summary_(data_.summary),
        schema_(*summary_.mutable_schema()),
        grouping_(plan, columns_, summary_) {}

  absl::StatusOr<SiteData> Load(DataFile train, const RowSource& given_test) {
    if (!given_test.empty() && options_.holdout() > 0) {
      return BadInput("--test contradicts --holdout: give one of them");
    }
    file_ = std::move(train);
    data_.fingerprint = HashRows(file_);
    RETURN_IF_ERROR(AgreeOnFormat());
    schema_.set_loss(plan_.task.problem().loss());
    RETURN_IF_ERROR(AgreeOnLabels());
    // Indices are agreed before rows are held out, and means and categories after.
    if (!file_.is_table)
      RETURN_IF_ERROR(AgreeOnIndices(file_, options_, guard_.check_features, agreement_, schema_));
    NewRows test = HoldOut(plan_.task.seed());
    if (file_.is_table) {
      RETURN_IF_ERROR(AgreeOnTypes(file_, columns_, options_, agreement_, summary_));
      RETURN_IF_ERROR(SettleRowNumbers(file_, columns_, schema_, agreement_));
      RETURN_IF_ERROR(WeighMeans(file_, columns_, network_, summary_));
    }
    if (plan_.linear()->infers) {
      const auto levels = ChooseReferenceLevels(plan_.task, schema_);
      RETURN_IF_ERROR(agreement_.Settle(levels.status()));
      data_.reference_features = *levels;
    }
    schema_.set_normalize_rows(options_.normalize_rows());
    ASSIGN_OR_RETURN(data_.train, Encode(file_, columns_.sources));
    data_.train.sites_with_rows = sites_with_rows_;
    RETURN_IF_ERROR(AgreeOnSites());
    RETURN_IF_ERROR(CountClasses());
    RETURN_IF_ERROR(grouping_.Agree(file_, agreement_, data_.train));
    RETURN_IF_ERROR(WarnOfLabelLeaks(summary_, data_.train, agreement_));
    ClearFeatures(data_.reference_features, data_.train);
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
    return agreement_.Settle(BadInput(file_.path, ": it is ", tables ? "LIBSVM" : "a table",
                                      ", and ", by_first ? "agent 0" : "another agent", " has ",
                                      tables ? "a table" : "LIBSVM",
                                      "; the two kinds cannot be mixed"));
  }

  absl::Status AgreeOnLabels() {
    std::string advice;
    std::vector<std::string> listed;
    if (file_.has_columns()) {
      ASSIGN_OR_RETURN(columns_, AgreeOnColumns(file_, options_, agreement_));
      DropWeightlessRows(columns_.roles, columns_.sources, file_);
      if (columns_.roles.split_by != kNoColumn)
        data_.site_column = columns_.names[columns_.roles.split_by];
      const auto& lists = columns_.roles.categories;
      if (lists.contains(columns_.roles.label)) listed = lists.at(columns_.roles.label);
      if (!listed.empty() && schema_.loss() != v1::LOSS_KIND_SOFTMAX &&
          !columns_.roles.IsGroup(columns_.roles.label)) {
        return agreement_.Settle(BadInput(file_.path, ": --categories names column ",
                                          Quoted(columns_.names[columns_.roles.label]),
                                          ", which is the label; only --loss softmax takes that"));
      }

      file_.labels =
          CodeColumn(file_.table, columns_.sources[columns_.roles.label], columns_.reader);
      if (file_.is_table) advice = LabelAdvice(file_, columns_);
      if (!options_.has_label()) WarnOfLikelierLabel(file_, columns_, agreement_);
    }
    RETURN_IF_ERROR(AskGuard());
    RETURN_IF_ERROR(WarnOfIdleMissingRules(columns_, options_, agreement_));
    RETURN_IF_ERROR(SettleUnlabelledRows(options_, agreement_, file_));
    if (HasClasses(schema_))
      return AgreeOnClasses(file_, options_, listed, advice, agreement_, schema_);
    return AgreeOnNumericLabels(file_, plan_.linear()->has_offsets, advice, agreement_, summary_);
  }

  // Before any count or value is sent.
  absl::Status AskGuard() {
    const CodedColumn& labels = file_.labels;
    int64_t rows = file_.rows();
    if (options_.drop_unlabelled()) {
      rows = std::ranges::count_if(labels.codes,
                                   [&](int code) { return !labels.names[code].empty(); });
    }
    rows = FewestTrainingRows(rows, options_);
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
    if (file_.is_shard || plan_.privacy.keeps_warnings) agreement_.Warn(count);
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
    if (!file.is_table) {
      ASSIGN_OR_RETURN(encoded.rows.counts,
                       ReadRowWeights(file, columns_.roles, sources, schema_, columns_.reader));
    }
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
    std::vector<std::string> names;
    if (plan_.privacy.site_figures) {
      ASSIGN_OR_RETURN(names, AgreeOnSiteNames());
    }
    ASSIGN_OR_RETURN(
        const std::vector<int64_t> rows,
        CountRows(plan_.privacy.site_figures, options_.has_row_weight(), network_, data_.train));
    for (size_t rank = 0; rank < rows.size(); ++rank) {
      v1::NamedCount& entry = *summary_.add_sites();
      entry.set_name(names[rank]);
      entry.set_count(rows[rank]);
    }
    summary_.set_rows(data_.train.total_rows);
    if (data_.train.total_count) summary_.set_total_weight(*data_.train.total_count);
    return absl::OkStatus();
  }

  absl::Status CountClasses() {
    if (!HasClasses(schema_)) return absl::OkStatus();
    const bool softmax = schema_.loss() == v1::LOSS_KIND_SOFTMAX;
    std::vector<double> rows(ClassNames(schema_).size());
    for (const double target : data_.train.targets) rows[ClassOfTarget(schema_, target)] += 1;
    RETURN_IF_ERROR(network_.Sum(Purpose::kRowCounts, rows));
    if (softmax) {
      for (const double count : rows) summary_.add_class_rows(ToCount(count));
    } else {
      summary_.set_positive_rows(ToCount(rows[1]));
    }
    if (std::ranges::min(rows) > 0) return absl::OkStatus();
    return agreement_.Settle(BadInput(softmax ? "--holdout leaves a class without rows to train on"
                                              : "--holdout leaves only one class to train on"));
  }

  absl::Status PrepareTest(NewRows& test) {
    DataFile& file = test.file;
    if (file.rows() > 0 && file.labels.codes.empty()) {
      return BadInput(file.path, ": the test rows have no column of labels");
    }
    if (!data_.test_is_own && plan_.task.problem().site_intercepts()) {
      return BadInput(
          "--site-intercepts needs each test row's site: give a --test file for each agent");
    }
    DropWeightlessRows(columns_.roles, test.sources, file);
    RETURN_IF_ERROR(SettleUnlabelledRows(options_, agreement_, file));
    ASSIGN_OR_RETURN(data_.test, Encode(file, test.sources));
    RETURN_IF_ERROR(SettleTestLabels(file));
    const bool placed = data_.test_is_own || !plan_.columns.groups_lie_within_sites();
    data_.test.groups = placed ? grouping_.GroupsOf(file, test.sources, data_.test.targets)
                               : std::vector<int32_t>(file.rows(), -1);
    return absl::OkStatus();
  }

  absl::Status SettleTestLabels(const DataFile& file) {
    const auto& targets = data_.test.targets;
    const int64_t row =
        std::ranges::find_if(targets, [](double t) { return std::isnan(t); }) - targets.begin();
    if (row == file.rows()) return agreement_.Settle(absl::OkStatus());
    const std::string& label = file.labels.names[file.labels.codes[row]];
    const std::string fault =
        !HasClasses(schema_) ? FaultOfNumericLabel(ValueKey(label), schema_.loss())
        : schema_.classes().empty()
            ? "no training row has this label; list it with --positive or --negative"
            : "no training row has this label";
    return agreement_.Settle(
        WithPrivateDetail(BadInput(file.Place(row), ": ", fault), Quoted(label)),
        file.is_shard ? file.lines[row] : 0);
  }

  absl::Status Summarize() {
    auto test_rows = static_cast<double>(data_.test.rows());
    RETURN_IF_ERROR(network_.Sum(Purpose::kRowCounts, test_rows));
    summary_.set_features(schema_.features());
    summary_.set_test_rows(ToCount(test_rows));
    data_.min_cell = agreement_.min_cell();
    if (options_.holdout() > 0 && summary_.test_rows() == 0) {
      agreement_.Warn("--holdout is too small to keep back any row");
    }
    // The scores of fewer rows would say too much about single rows.
    data_.fewest_scored_rows = std::max(5, agreement_.min_cell());
    if (summary_.test_rows() > 0 && summary_.test_rows() < data_.fewest_scored_rows) {
      agreement_.Warn("there are no scores, since they need ", data_.fewest_scored_rows,
                      " test rows");
    }
    const auto keep = [&](const std::string& warning) {
      // The shards of one file have the same warnings, but for those that name their site.
      if (!file_.is_shard || network_.rank() == 0 || warning.starts_with(file_.PlaceOfSite()))
        guard_.warn_operator(warning);
    };
    ASSIGN_OR_RETURN(const auto warnings, agreement_.GatherWarnings(keep));
    summary_.mutable_warnings()->Add(warnings.begin(), warnings.end());
    data_.schema = schema_;
    return absl::OkStatus();
  }

  const Plan& plan_;
  const v1::DataOptions& options_;
  const SiteGuard& guard_;
  Network& network_;
  Agreement agreement_;
  SiteData data_;
  v1::DataSummary& summary_;
  v1::Schema& schema_;
  DataFile file_;
  // Empty for a file without columns.
  AgreedColumns columns_;
  Grouping grouping_;
  int64_t sites_with_rows_ = 0;
};

}  // namespace

absl::StatusOr<std::vector<int64_t>> CountRows(bool by_site, bool weighted, Network& network,
                                               Dataset& rows) {
  // Rows are found by these counts, so wrong ones would lead out of bounds.
  constexpr double kMostRows = 1e14;
  const int own = by_site ? network.rank() : 0;
  std::vector<double> sums(by_site ? network.agents() : 1);
  sums[own] = static_cast<double>(rows.rows());
  RETURN_IF_ERROR(network.Sum(by_site ? Purpose::kSiteRows : Purpose::kRowCounts, sums));
  if ((by_site && ToCount(sums[own]) != rows.rows()) || std::ranges::max(sums) > kMostRows) {
    return Failure("a neighbour sent a wrong count of rows");
  }
  std::vector<int64_t> counts(sums.size());
  std::ranges::transform(sums, counts.begin(), ToCount);
  rows.first_row = std::reduce(counts.begin(), counts.begin() + own);
  rows.total_rows = std::reduce(counts.begin(), counts.end());
  if (weighted) {
    rows.total_count = std::accumulate(rows.counts.begin(), rows.counts.end(), 0.0);
    RETURN_IF_ERROR(network.Sum(Purpose::kRowCounts, *rows.total_count));
  }
  if (!by_site) counts.clear();
  return counts;
}

absl::StatusOr<SiteData> LoadSiteData(DataFile train, const RowSource& test, const Plan& plan,
                                      const SiteGuard& guard, Network& network) {
  return SiteLoader(plan, guard, network).Load(std::move(train), test);
}

}  // namespace dgdmax
