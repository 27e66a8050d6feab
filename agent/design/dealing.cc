#include "agent/design/dealing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/design/column_roles.h"
#include "agent/design/tally.h"
#include "agent/tables/csv/csv_reader.h"
#include "agent/tables/demo_data.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/values.h"
#include "common/base/random.h"
#include "proto/job.pb.h"

namespace dgdmax {
namespace {

// Streams of the job's seed. Each agent holds rows out with one of its own, from the second on.
constexpr uint64_t kDealStream = uint64_t{0xda7a} << 32;
constexpr uint64_t kHoldoutStream = kDealStream + 1;
constexpr uint64_t kFoldStream = uint64_t{0xf01d} << 32;

std::vector<int64_t> RowsInOrder(int64_t rows) {
  std::vector<int64_t> order(rows);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

std::vector<int64_t> ShuffledRows(int64_t rows, Random random) {
  std::vector<int64_t> order = RowsInOrder(rows);
  for (int64_t i = rows; i > 1; --i) std::swap(order[i - 1], order[random.Below(i)]);
  return order;
}

// Each row's index into `values`, or -1.
std::vector<int> PlacesAmong(const CodedColumn& column, const std::vector<TalliedValue>& values) {
  TextMap<int> place_of_key;
  for (int i = 0; i < std::ssize(values); ++i) place_of_key[values[i].key] = i;
  std::vector<int> by_code;
  for (const std::string& name : column.names) {
    by_code.push_back(place_of_key.emplace(ValueKey(name), -1).first->second);
  }
  std::vector<int> places(column.codes.size());
  std::ranges::transform(column.codes, places.begin(), [&](int code) { return by_code[code]; });
  return places;
}

std::vector<int64_t> RowsByLabel(const CodedColumn& labels) {
  const std::vector<int> places = PlacesAmong(labels, JoinSpellings(CountCodes(labels)));
  std::vector<int64_t> order = RowsInOrder(std::ssize(places));
  std::ranges::stable_sort(order, {}, [&](int64_t row) { return places[row]; });
  return order;
}

std::vector<std::vector<int64_t>> CutEvenly(const std::vector<int64_t>& order, int agents) {
  std::vector<std::vector<int64_t>> parts;
  for (int64_t i = 0; i < agents; ++i) {
    parts.emplace_back(order.begin() + i * std::ssize(order) / agents,
                       order.begin() + (i + 1) * std::ssize(order) / agents);
  }
  return parts;
}

// Sorts each part of the rows, in linear time.
void PutInOrder(std::vector<std::vector<int64_t>>& parts, int64_t rows) {
  std::vector<int> part_of_row(rows);
  for (int part = 0; part < std::ssize(parts); ++part) {
    for (const int64_t row : parts[part]) part_of_row[row] = part;
    parts[part].clear();
  }
  for (int64_t row = 0; row < rows; ++row) parts[part_of_row[row]].push_back(row);
}

int64_t HeldOutRows(int64_t rows, double share) {
  return std::clamp<int64_t>(std::llround(share * static_cast<double>(rows)), 0,
                             std::max<int64_t>(rows - 1, 0));
}

class Dealer {
 public:
  Dealer(const v1::Job& job, int agents)
      : options_(job.task().data()), seed_(job.task().seed()), agents_(agents) {}

  absl::StatusOr<DealtFile> DealTrain(DataFile file) {
    RETURN_IF_ERROR(CheckHasRows(file));
    RETURN_IF_ERROR(CheckFlagsFitFormat(file, options_));
    if (file.has_columns()) {
      ASSIGN_OR_RETURN(roles_, At(file.path, AssignRoles(file.table.names, options_)));
      names_ = file.table.names;
      WarnOfNominalNumbers(roles_, file);
    }
    if (options_.has_split_by()) {
      sites_ = JoinSpellings(CountCodes(*Column(file, roles_.split_by)));
      if (std::ssize(sites_) > kMaxSites) {
        return BadInput(file.path, ": the column of --split-by has ", sites_.size(),
                        " values, and the limit is ", kMaxSites, " agents");
      }
    }
    return Deal(std::move(file));
  }

  absl::StatusOr<DealtFile> DealTest(const RowSource& source, bool is_table) const {
    const Expectations expected = {.columns = is_table ? names_ : std::vector<std::string>()};
    ASSIGN_OR_RETURN(DataFile file, ReadDataFile(source, options_, expected));
    RETURN_IF_ERROR(CheckHasRows(file));
    return Deal(std::move(file));
  }

 private:
  // The file's cells for a column of the training data, if it has that column.
  std::optional<CodedColumn> Column(const DataFile& file, int train_column) const {
    if (!file.has_columns() || train_column == kNoColumn) return std::nullopt;
    int column = ColumnIndex(file.table.names).ByName(names_[train_column]);
    if (!file.table.has_header) {
      column = file.table.names.size() == names_.size() ? train_column : kNoColumn;
    }
    if (column == kNoColumn) return std::nullopt;
    return CodeColumn(file.table, column, CellReader(options_.missing()));
  }

  absl::StatusOr<DealtFile> Deal(DataFile file) const {
    DealtFile dealt{.file = std::move(file)};
    if (!sites_.empty()) {
      RETURN_IF_ERROR(DealBySite(dealt));
      return dealt;
    }
    const int64_t rows = dealt.file.rows();
    const std::optional<CodedColumn> labels =
        options_.split() != v1::SPLIT_BY_LABEL
            ? std::nullopt
            : (dealt.file.has_columns() ? Column(dealt.file, roles_.label) : dealt.file.labels);
    if (options_.split() == v1::SPLIT_RANDOM) {
      dealt.rows = CutEvenly(ShuffledRows(rows, Random(seed_, kDealStream)), agents_);
      PutInOrder(dealt.rows, rows);
    } else {
      dealt.rows = CutEvenly(labels ? RowsByLabel(*labels) : RowsInOrder(rows), agents_);
    }
    return dealt;
  }

  absl::Status DealBySite(DealtFile& dealt) const {
    const DataFile& file = dealt.file;
    const std::optional<CodedColumn> column = Column(file, roles_.split_by);
    if (!column) return BadInput(file.path, ": the column of --split-by is missing");
    const std::vector<int> places = PlacesAmong(*column, sites_);
    dealt.rows.resize(sites_.size());
    for (int64_t row = 0; row < file.rows(); ++row) {
      const std::string& name = column->names[column->codes[row]];
      if (name.empty()) return BadInput(file.Place(row), ": the value of --split-by is missing");
      if (places[row] < 0) {
        return WithPrivateDetail(
            BadInput(file.Place(row), ": no training row has this value of --split-by"),
            Quoted(name));
      }
      dealt.rows[places[row]].push_back(row);
    }
    for (const TalliedValue& site : sites_) dealt.site_names.push_back(site.name);
    return absl::OkStatus();
  }

  const v1::DataOptions& options_;
  uint64_t seed_;
  int agents_;
  // Of the training data.
  std::vector<std::string> names_;
  ColumnRoles roles_;
  std::vector<TalliedValue> sites_;
};

absl::StatusOr<DataFile> ReadTrainingFile(const v1::Job& job) {
  if (!job.site().data().empty()) return ReadDataFile({job.site().data(0)}, job.task().data());
  DataFile demo{.path = "the demo data"};
  RETURN_IF_ERROR(ParseCsv(DemoCsv(), job.task().data(), {}, demo));
  return demo;
}

}  // namespace

DataFile DealtFile::Shard(int agent) const {
  DataFile shard = SelectRows(file, rows[agent]);
  shard.is_shard = true;
  if (!site_names.empty()) shard.site_name = site_names[agent];
  return shard;
}

absl::StatusOr<DealtJob> DealRows(const v1::Job& job, int agents, std::optional<DataFile> train,
                                  const RowSource& test) {
  DGDMAX_CHECK(agents > 0 || job.task().data().has_split_by());
  Dealer dealer(job, agents);
  DealtJob dealt;
  if (train) {
    ASSIGN_OR_RETURN(dealt.train, dealer.DealTrain(*std::move(train)));
  }
  if (!test.empty()) {
    ASSIGN_OR_RETURN(dealt.test, dealer.DealTest(test, dealt.train && dealt.train->file.is_table));
  }
  return dealt;
}

absl::StatusOr<DealtJob> DealJob(const v1::Job& job, int agents) {
  const v1::SiteOptions& site = job.site();
  std::optional<DataFile> train;
  if (site.data_size() <= 1) {
    ASSIGN_OR_RETURN(train, ReadTrainingFile(job));
  } else if (job.task().data().has_split_by()) {
    return BadInput("--split-by cuts one file, and there are ", site.data_size());
  }
  return DealRows(job, agents, std::move(train), {site.test_size() == 1 ? site.test(0) : ""});
}

int64_t FewestTrainingRows(int64_t rows, const v1::DataOptions& options) {
  rows -= HeldOutRows(rows, options.holdout());
  return options.has_folds() && rows > 1 ? rows - (rows - 1) / options.folds() - 1 : rows;
}

std::pair<std::vector<int64_t>, std::vector<int64_t>> DealHoldout(int64_t rows, double share,
                                                                  uint64_t seed, int site) {
  std::vector<int64_t> kept = ShuffledRows(rows, Random(seed, kHoldoutStream + site));
  const int64_t count = HeldOutRows(rows, share);
  std::vector<int64_t> held(kept.end() - count, kept.end());
  kept.resize(rows - count);
  std::ranges::sort(kept);
  std::ranges::sort(held);
  return {std::move(kept), std::move(held)};
}

std::vector<int> DealFolds(const std::vector<int64_t>& strata, int folds, uint64_t seed, int site) {
  if (strata.size() == 1) return {-1};
  std::vector<int64_t> order = ShuffledRows(std::ssize(strata), Random(seed, kFoldStream + site));
  std::ranges::stable_sort(order, {}, [&](int64_t row) { return strata[row]; });
  std::vector<int> fold_of_row(order.size());
  // Sites start with different folds, so that their odd rows do not all go to the first.
  for (int64_t next = site; const int64_t row : order)
    fold_of_row[row] = static_cast<int>(next++ % folds);
  return fold_of_row;
}

}  // namespace dgdmax
