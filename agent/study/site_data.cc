// The set-up of a study, in stages. Each stage puts all that it can on the agenda before it waits,
// so that independent releases share their passes.

#include "agent/study/site_data.h"

#include <xxhash.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "agent/design/dealing.h"
#include "agent/design/encode.h"
#include "agent/design/reference_levels.h"
#include "agent/design/weights_and_offsets.h"
#include "agent/study/features.h"
#include "agent/study/grouping.h"
#include "agent/study/labels.h"
#include "agent/study/row_counts.h"
#include "agent/tables/shard_file.h"
#include "common/base/counts.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// What the stages hand on to each other.
struct Study {
  const Plan& plan;
  const SiteGuard& guard;
  Network& network;
  DataFile file;
  const v1::DataOptions& options = plan.task.data();
  // Empty for a file without columns.
  AgreedColumns columns = {};
  int64_t sites_with_rows = 0;
  NewRows test = {};
  SiteData data = {};
  Agreement agreement = {plan, guard.allows_small_cells, network, data.summary};
  v1::Schema& schema = agreement.schema();
};

void ReadLabels(Study& study) {
  DataFile& file = study.file;
  const AgreedColumns& columns = study.columns;
  const ColumnRoles& roles = columns.roles;
  DropWeightlessRows(roles, columns.sources, file);
  if (roles.split_by != kNoColumn) study.data.site_column = columns.names[roles.split_by];
  if (roles.categories.contains(roles.label) &&
      !FactsOf(study.schema.loss()).has_score_per_class() && !roles.IsGroup(roles.label)) {
    study.agreement.Stop(BadInput(file.path, ": --categories names column ",
                                  Quoted(columns.names[roles.label]),
                                  ", which is the label; only --loss softmax takes that"));
  }
  file.labels = CodeColumn(file.table, columns.sources[roles.label], columns.reader);
  if (!study.options.has_label()) WarnOfLikelierLabel(file, columns, study.agreement);
}

// Where some agents have no rows, the others have one more chance to refuse.
void CheckFewerSites(Study& study, int64_t own_rows) {
  Agreement& agreement = study.agreement;
  const DataFile& file = study.file;
  const int64_t sites = study.sites_with_rows;
  const int agents = study.network.agents();
  if (sites == 0) {
    const absl::Status empty = file.is_shard ? absl::OkStatus() : CheckHasRows(file);
    agreement.Check(empty.ok() ? empty : BadInput(empty.message(), ", and no other agent has any"));
  }
  if (study.network.masked() && sites < kFewestMaskedAgents) {
    return agreement.Stop(BadInput("--secure-aggregation needs three agents with rows, and ", sites,
                                   " have any: with fewer, a total gives away the other's part"));
  }
  const std::string count = absl::StrCat(agents - sites, " of ", agents, " agents have no rows");
  // A site names its own file, where that reaches the coordinator.
  if (file.is_shard || study.plan.privacy.keeps_warnings) agreement.Warn(count);
  if (own_rows == 0 && !file.is_shard)
    agreement.WarnOfOwn(file.path, ": nothing in it can be trained on; ", count);
  agreement.Check(study.guard.check_sites_with_rows(sites));
  agreement.AfterChecks();
}

// A barrier: every site may refuse before any count or value is sent.
absl::Status AskGuards(Study& study) {
  Agreement& agreement = study.agreement;
  const CodedColumn& labels = study.file.labels;
  int64_t rows = study.file.rows();
  if (study.options.drop_unlabelled())
    rows =
        std::ranges::count_if(labels.codes, [&](int code) { return !labels.names[code].empty(); });
  rows = FewestTrainingRows(rows, study.options);
  const int agents = study.network.agents();
  agreement.Check(
      study.guard.check_use(study.file, RolesInOwnTable(study.file, study.columns), rows));
  agreement.Check(study.guard.check_sites_with_rows(agents));
  const auto count_sites = [&] {
    agreement.Sum(Purpose::kHasRows, {rows > 0 ? 1.0 : 0.0}, [&](ConstSpan sites) {
      study.sites_with_rows = ToCount(sites[0]);
      if (study.sites_with_rows < agents) CheckFewerSites(study, rows);
    });
  };
  // Under masks, a refusal makes the total of the same pass random.
  study.network.masked() ? count_sites() : agreement.AfterChecks(count_sites);
  return agreement.Complete();
}

// Labels and indices are agreed on all rows, and means and categories on those that are not held
// out.
absl::Status AgreeOnValues(Study& study) {
  Agreement& agreement = study.agreement;
  DataFile& file = study.file;
  const v1::DataOptions& options = study.options;
  const std::string advice = file.is_table ? LabelAdvice(file, study.columns) : "";
  WarnOfIdleMissingRules(study.columns, agreement);
  DropOrRefuseUnlabelledRows(agreement, file);
  if (HasClasses(study.schema)) {
    AgreeOnClasses(file, study.columns.roles.ListOf(study.columns.roles.label), advice, agreement);
  } else {
    AgreeOnNumericLabels(file, advice, agreement);
  }
  std::optional<DataFile> kept;
  if (options.holdout() != 0) {
    const auto [kept_rows, held_rows] =
        DealHoldout(file.rows(), options.holdout(), study.plan.task.seed(), study.network.site());
    study.test = {SelectRows(file, held_rows), study.columns.sources};
    kept = SelectRows(file, kept_rows);
  }
  if (file.is_table) {
    AgreeOnTypes(kept ? *kept : file, study.columns, agreement);
  } else {
    AgreeOnIndices(file, study.guard.check_features, agreement);
  }
  RETURN_IF_ERROR(agreement.Complete());
  if (kept) file = *std::move(kept);
  if (study.plan.linear()->infers) {
    const auto levels = ChooseReferenceLevels(study.plan.task, study.schema);
    if (levels.ok()) study.data.reference_features = *levels;
    if (!levels.ok()) agreement.Stop(levels.status());
  }
  study.schema.set_normalize_rows(options.normalize_rows());
  return agreement.Complete();
}

absl::Status EncodeFile(Study& study, DataFile& file, const std::vector<int>& sources,
                        Dataset& rows) {
  ASSIGN_OR_RETURN(EncodedRows encoded, EncodeRows(file, study.schema, sources));
  if (!file.is_table) {
    ASSIGN_OR_RETURN(encoded.rows.counts, ReadRowWeights(file, study.columns.roles, sources,
                                                         study.schema, study.columns.reader));
  }
  for (const std::string& warning : file.warnings) study.agreement.WarnOfOwn(warning);
  for (const std::string& warning : encoded.warnings) study.agreement.WarnOfOwn(warning);
  rows = std::move(encoded.rows);
  return absl::OkStatus();
}

// The value of --split-by, or else the name of the agent's own file.
std::string OwnSiteName(const Study& study) {
  const DataFile& file = study.file;
  if (file.is_shard || !file.site_name.empty()) return file.site_name;
  const int source = RolesInOwnTable(file, study.columns).split_by;
  if (source != kNoColumn && !study.options.fixed_schema()) {
    const auto values = JoinSpellings(CountCodes(CodeColumn(file.table, source, {})));
    if (values.size() == 1) return CategoryName(values[0].name);
  }
  return std::filesystem::path(file.path).filename();
}

absl::Status DescribeTrainingRows(Study& study, Grouping& grouping) {
  SiteData& data = study.data;
  RETURN_IF_ERROR(EncodeFile(study, study.file, study.columns.sources, data.train));
  data.train.sites_with_rows = study.sites_with_rows;
  CountTrainingRows(OwnSiteName(study), study.agreement, data.train);
  grouping.Agree(study.file, data.train);
  WarnOfLabelLeaks(data.train, study.agreement);
  ClearFeatures(data.reference_features, data.train);
  return absl::OkStatus();
}

absl::Status ReadTestRows(Study& study, const RowSource& source) {
  ASSIGN_OR_RETURN(NewRows test, ReadNewRows(source, study.options, study.schema));
  study.data.test_is_own = study.file.is_shard || !test.file.is_shard;
  if (test.file.is_blank() && study.file.rows() > 0)
    study.agreement.WarnOfOwn(test.file.path, ": it has no rows to test on");
  if (test.file.rows() > 0 && test.file.labels.codes.empty())
    return BadInput(test.file.path, ": the test rows have no column of labels");
  if (!study.data.test_is_own && study.plan.task.problem().site_intercepts()) {
    return BadInput(
        "--site-intercepts needs each test row's site: give a --test file for each agent");
  }
  study.test = std::move(test);
  return absl::OkStatus();
}

void CheckTestLabels(Study& study) {
  const DataFile& file = study.test.file;
  const std::vector<double>& targets = study.data.test.targets;
  const auto unknown = std::ranges::find_if(targets, [](double t) { return std::isnan(t); });
  if (unknown == targets.end()) return study.agreement.Check(absl::OkStatus());
  const int64_t row = unknown - targets.begin();
  const std::string& label = file.labels.names[file.labels.codes[row]];
  const std::string fault =
      !HasClasses(study.schema) ? FaultOfNumericLabel(ValueKey(label), study.schema.loss())
      : study.schema.classes().empty()
          ? "no training row has this label; list it with --positive or --negative"
          : "no training row has this label";
  study.agreement.Check(WithPrivateDetail(BadInput(file.Place(row), ": ", fault), Quoted(label)),
                        file.OrderOf(row));
}

void DescribeTestRows(Study& study, const RowSource& source) {
  Agreement& agreement = study.agreement;
  NewRows& test = study.test;
  SiteData& data = study.data;
  agreement.Check(source.empty() ? absl::OkStatus() : ReadTestRows(study, source));
  DropWeightlessRows(study.columns.roles, test.sources, test.file);
  DropOrRefuseUnlabelledRows(agreement, test.file);
  agreement.Check(EncodeFile(study, test.file, test.sources, data.test));
  CheckTestLabels(study);
  data.min_cell = agreement.min_cell();
  // The scores of fewer rows would say too much about single rows.
  data.fewest_scored_rows = std::max(5, agreement.min_cell());
  agreement.Sum(Purpose::kTestRows, {static_cast<double>(data.test.rows())}, [&](ConstSpan sum) {
    const int64_t rows = ToCount(sum[0]);
    data.summary.set_test_rows(rows);
    if (study.options.holdout() > 0 && rows == 0)
      agreement.Warn("--holdout is too small to keep back any row");
    if (rows > 0 && rows < data.fewest_scored_rows)
      agreement.Warn("there are no scores, since they need ", data.fewest_scored_rows,
                     " test rows");
  });
}

// A sum over the rows, so that its total does not show which site has a row.
double HashOfDataset(const Dataset& rows) {
  // Few enough that the total is exact in a double.
  constexpr int kBitsOfRow = 24;
  uint64_t sum = 0;
  for (int64_t row = 0; row < rows.rows(); ++row) {
    const double facts[] = {rows.targets[row], rows.CountOf(row),
                            rows.offsets.empty() ? 0 : rows.offsets[row],
                            rows.group_names.empty() ? 0.0 : rows.groups[row]};
    const int64_t start = rows.row_starts[row];
    const size_t entries = rows.row_starts[row + 1] - start;
    uint64_t hash = XXH3_64bits(facts, sizeof facts);
    hash = XXH3_64bits_withSeed(rows.columns.data() + start, entries * sizeof(int32_t), hash);
    hash = XXH3_64bits_withSeed(rows.values.data() + start, entries * sizeof(double), hash);
    sum += hash >> (64 - kBitsOfRow);
  }
  return static_cast<double>(sum);
}

// The hash is of the rows as they are trained on, so it waits for their groups and scales.
absl::Status FinishRows(Study& study, const Grouping& grouping) {
  Agreement& agreement = study.agreement;
  SiteData& data = study.data;
  if (grouping.shares_names() || study.options.standardize()) RETURN_IF_ERROR(agreement.Complete());
  if (study.options.standardize()) {
    ASSIGN_OR_RETURN(data.scales, Standardize(study.schema, study.network, data.train));
  }
  agreement.Sum(Purpose::kRowsHash, {HashOfDataset(data.train)},
                [&](ConstSpan sum) { data.rows_hash = ToCount(sum[0]); });
  const auto keep = [&](const std::string& warning) {
    // The shards of one file have the same warnings, but for those that name their site.
    if (!study.file.is_shard || study.network.rank() == 0 ||
        warning.starts_with(study.file.PlaceOfSite()))
      study.guard.warn_operator(warning);
  };
  RETURN_IF_ERROR(agreement.FinishWithWarnings(keep));
  data.summary.set_features(study.schema.features());
  data.schema = study.schema;
  const bool placed = data.test_is_own || !study.plan.columns.groups_lie_within_sites();
  data.test.groups = placed
                         ? grouping.GroupsOf(study.test.file, study.test.sources, data.test.targets)
                         : std::vector<int32_t>(data.test.rows(), -1);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<SiteData> LoadSiteData(DataFile train, const RowSource& test, const Plan& plan,
                                      const SiteGuard& guard, Network& network) {
  if (!test.empty() && plan.task.data().holdout() > 0)
    return BadInput("--test contradicts --holdout: give one of them");
  Study study{plan, guard, network, std::move(train)};
  study.data.fingerprint = HashRows(study.file);
  study.schema.set_loss(plan.task.problem().loss());
  RETURN_IF_ERROR(AgreeOnLayout(study.file, study.agreement, study.columns));
  study.schema.set_format(study.file.is_table ? v1::Schema::CSV : v1::Schema::LIBSVM);
  if (study.file.has_columns()) ReadLabels(study);
  RETURN_IF_ERROR(AskGuards(study));
  RETURN_IF_ERROR(AgreeOnValues(study));
  Grouping grouping(study.columns, study.agreement);
  RETURN_IF_ERROR(DescribeTrainingRows(study, grouping));
  DescribeTestRows(study, test);
  RETURN_IF_ERROR(FinishRows(study, grouping));
  return std::move(study.data);
}

}  // namespace dgdmax
