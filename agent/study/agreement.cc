#include "agent/study/agreement.h"

#include <algorithm>
#include <utility>

#include "agent/tables/text/values.h"
#include "common/base/counts.h"
#include "proto/data.pb.h"

namespace dgdmax {
namespace {

absl::Status FoldSurvey(std::string& own_bytes, const std::string& child_bytes) {
  v1::Survey own;
  v1::Survey child;
  if (!own.ParseFromString(own_bytes) || !child.ParseFromString(child_bytes) ||
      own.lists_size() != child.lists_size() ||
      !std::ranges::equal(own.sketches(), child.sketches(), {}, &std::string::size,
                          &std::string::size)) {
    return Failure("a neighbour's survey of its data is malformed");
  }
  for (int i = 0; i < own.lists_size(); ++i) {
    auto& names = *own.mutable_lists(i)->mutable_names();
    std::set<std::string> both(names.begin(), names.end());
    both.insert(child.lists(i).names().begin(), child.lists(i).names().end());
    names.Assign(both.begin(), both.end());
  }
  for (int i = 0; i < own.sketches_size(); ++i) {
    std::string& sketch = *own.mutable_sketches(i);
    std::ranges::transform(sketch, child.sketches(i), sketch.begin(), std::bit_or());
  }
  own.mutable_site_names()->insert(child.site_names().begin(), child.site_names().end());
  if (own.columns().empty()) {
    own.set_columns_site(child.columns_site());
    own.mutable_columns()->Swap(child.mutable_columns());
  }
  own_bytes = own.SerializeAsString();
  return absl::OkStatus();
}

absl::Status MergeSurvey(Purpose purpose, Network& network, v1::Survey& survey) {
  const std::string own = survey.SerializeAsString();
  ASSIGN_OR_RETURN(std::string merged, network.Merge(purpose, own, FoldSurvey));
  // Folding checks that the result has this agent's shape.
  std::string checked = own;
  RETURN_IF_ERROR(FoldSurvey(checked, merged));
  survey.ParseFromString(merged);
  return absl::OkStatus();
}

// The empty name, of missing values, needs no publishing.
std::set<std::string> NamesToPublish(const Agreement::Names& column, int min_cell) {
  std::set<std::string> names;
  if (min_cell == 1 || column.publishes_all) {
    for (const auto& [name, rows] : column.own) names.insert(name);
  } else {
    // A rare spelling of a common name stays here.
    for (const TalliedValue& value : JoinSpellings(column.own)) {
      if (value.count >= min_cell) names.insert(value.name);
    }
  }
  names.erase("");
  for (const std::string& name : column.listed) names.erase(name);
  return names;
}

// Appends this site's rows for each name, then for no name.
void AppendRowsByName(const Tally& own, const std::set<std::string>& names,
                      std::vector<double>& rows) {
  TextMap<size_t> by_name;
  TextMap<size_t> by_key;
  for (const std::string& name : names) {
    by_name.emplace(name, rows.size());
    by_key.emplace(ValueKey(name), rows.size());
    rows.push_back(0);
  }
  const size_t other = rows.size();
  rows.push_back(0);
  for (const auto& [name, count] : own) {
    const auto spelled = by_name.find(name);
    rows[spelled != by_name.end() ? spelled->second
                                  : by_key.emplace(ValueKey(name), other).first->second] +=
        static_cast<double>(count);
  }
}

}  // namespace

Agreement::Agreement(const Privacy& privacy, bool allows_small_cells, Network& network)
    : network_(network),
      min_cell_(privacy.min_cell),
      allows_small_cells_(allows_small_cells),
      keeps_own_warnings_(privacy.keeps_warnings) {}

absl::Status Agreement::CheckCells(const std::string& column, const Tally& own, bool listed) const {
  // Listing every person would otherwise be a way around --min-cell.
  if (allows_small_cells_ && !(listed && min_cell_ > 1)) return absl::OkStatus();
  return CheckCellsAreLarge(column, own, min_cell_, listed);
}

absl::Status Agreement::Settle(const absl::Status& own, int64_t order) {
  double errors = own.ok() ? 0 : 1;
  RETURN_IF_ERROR(network_.Sum(Purpose::kReadiness, errors));
  if (errors == 0) return own;
  const double place = static_cast<double>(order) * network_.agents() + network_.rank();
  const double earliness = own.ok() ? 0 : 1 / (1 + place);
  double earliest = earliness;
  RETURN_IF_ERROR(network_.Max(Purpose::kErrorOrder, earliest, /*exact=*/true));
  if (earliest == earliness) return own;
  // This pass never completes: it ends when that agent's error stops the run.
  RETURN_IF_ERROR(network_.Sum(Purpose::kReadiness, errors));
  return Failure("an agent with bad data went on");
}

absl::StatusOr<std::vector<Agreement::SharedNames>> Agreement::ShareNames(
    Purpose purpose, const std::vector<Names>& columns) {
  v1::Survey survey;
  for (const Names& column : columns) {
    const std::set<std::string> names = NamesToPublish(column, min_cell_);
    survey.add_lists()->mutable_names()->Add(names.begin(), names.end());
  }
  RETURN_IF_ERROR(MergeSurvey(purpose, network_, survey));
  std::vector<std::set<std::string>> known;
  std::vector<double> rows;
  for (int i = 0; const Names& column : columns) {
    const auto& published = survey.lists(i++).names();
    std::set<std::string>& names = known.emplace_back(published.begin(), published.end());
    names.insert(column.listed.begin(), column.listed.end());
    names.insert("");
    AppendRowsByName(column.own, names, rows);
  }
  RETURN_IF_ERROR(network_.Sum(Purpose::kNameCounts, rows));
  // Far from overflow, whatever a faulty neighbour sent.
  auto take = [total = rows.begin()]() mutable { return ToCount(std::min(*total++, 1e12)); };

  std::vector<SharedNames> shared(columns.size());
  for (size_t i = 0; i < columns.size(); ++i) {
    for (const std::string& name : known[i]) {
      if (const int64_t count = take(); count > 0) shared[i].named[name] = count;
    }
    shared[i].other_rows = take();
  }
  return shared;
}

absl::Status Agreement::JoinSketches(std::vector<std::string>& sketches) {
  v1::Survey survey;
  survey.mutable_sketches()->Add(sketches.begin(), sketches.end());
  RETURN_IF_ERROR(MergeSurvey(Purpose::kWordSketch, network_, survey));
  sketches.assign(survey.sketches().begin(), survey.sketches().end());
  return absl::OkStatus();
}

absl::StatusOr<Agreement::FirstColumns> Agreement::TakeFirstColumns(
    bool has_header, const std::vector<std::string>& own) {
  const double agents = network_.agents();
  const double precedence = (has_header ? 3 : (own.empty() ? 1 : 2)) * agents - network_.rank();
  double highest = precedence;
  RETURN_IF_ERROR(network_.Max(Purpose::kFirstHeader, highest, /*exact=*/true));
  v1::Survey survey;
  if (highest == precedence) {
    survey.set_columns_site(network_.site());
    survey.mutable_columns()->Add(own.begin(), own.end());
  }
  RETURN_IF_ERROR(MergeSurvey(Purpose::kColumnNames, network_, survey));
  if (survey.columns().empty()) return Failure("a neighbour sent no names of columns");
  return FirstColumns{survey.columns_site(),
                      highest > 2 * agents,
                      {survey.columns().begin(), survey.columns().end()}};
}

absl::StatusOr<std::map<int, std::string>> Agreement::GatherSiteNames(const std::string& own) {
  v1::Survey survey;
  (*survey.mutable_site_names())[network_.site()] = own;
  RETURN_IF_ERROR(MergeSurvey(Purpose::kSiteNames, network_, survey));
  const auto& names = survey.site_names();
  if (std::ssize(names) != network_.agents()) return Failure("a neighbour named the wrong agents");
  return std::map<int, std::string>(names.begin(), names.end());
}

absl::StatusOr<std::vector<std::string>> Agreement::GatherWarnings(
    absl::FunctionRef<void(const std::string&)> keep) {
  constexpr size_t kMostWarnings = 40;
  v1::Survey survey;
  auto& own = *survey.add_lists()->mutable_names();
  for (const std::string& warning : own_warnings_) {
    if (own.size() <= kMostWarnings) own.Add(std::string(warning));
  }
  if (!keeps_own_warnings_) {
    RETURN_IF_ERROR(MergeSurvey(Purpose::kWarnings, network_, survey));
    warnings_.insert(survey.lists(0).names().begin(), survey.lists(0).names().end());
  } else {
    for (const std::string& warning : own) keep(warning);
  }
  for (const std::string& warning : column_warnings_.Texts()) Warn(warning);
  std::vector<std::string> warnings(warnings_.begin(), warnings_.end());
  if (warnings.size() > kMostWarnings) {
    warnings.resize(kMostWarnings);
    warnings.emplace_back("there are more warnings about the data");
  }
  return warnings;
}

}  // namespace dgdmax
