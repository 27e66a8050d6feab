#include "agent/study/agreement.h"

#include <algorithm>
#include <utility>

#include "agent/tables/text/values.h"
#include "common/base/counts.h"

namespace dgdmax {
namespace {

absl::Status ParseLike(const v1::Survey& own, const std::string& bytes, v1::Survey& other) {
  if (other.ParseFromString(bytes) && own.lists_size() == other.lists_size() &&
      std::ranges::equal(own.sketches(), other.sketches(), {}, &std::string::size,
                         &std::string::size)) {
    return absl::OkStatus();
  }
  return Failure("a neighbour's survey of its data is malformed");
}

// An agent that has nothing to say, or has met an error, sends no bytes.
absl::Status FoldSurvey(std::string& own_bytes, const std::string& child_bytes) {
  if (own_bytes.empty() || child_bytes.empty()) {
    own_bytes += child_bytes;
    return absl::OkStatus();
  }
  v1::Survey own;
  v1::Survey child;
  own.ParseFromString(own_bytes);
  RETURN_IF_ERROR(ParseLike(own, child_bytes, child));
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
  own_bytes = own.SerializeAsString();
  return absl::OkStatus();
}

// The empty name, of missing values, needs no publishing.
std::set<std::string> NamesToPublish(const ColumnValues& column, int min_cell) {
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
void AppendRowsByName(const ColumnValues& column, std::vector<double>& rows) {
  TextMap<size_t> by_name;
  TextMap<size_t> by_key;
  for (const auto& [name, total] : column.named) {
    by_name.emplace(name, rows.size());
    by_key.emplace(ValueKey(name), rows.size());
    rows.push_back(0);
  }
  const size_t other = rows.size();
  rows.push_back(0);
  for (const auto& [name, count] : column.own) {
    const auto spelled = by_name.find(name);
    rows[spelled != by_name.end() ? spelled->second
                                  : by_key.emplace(ValueKey(name), other).first->second] +=
        static_cast<double>(count);
  }
}

}  // namespace

absl::Status Agreement::CheckCells(const std::string& column, const Tally& own, bool listed) const {
  // Listing every person would otherwise be a way around --min-cell.
  if (allows_small_cells_ && !(listed && min_cell() > 1)) return absl::OkStatus();
  return CheckCellsAreLarge(column, own, min_cell(), listed);
}

void Agreement::MergeSurvey(Purpose purpose, const v1::Survey& own,
                            std::function<void(const v1::Survey&)> then) {
  Merge(purpose, own.SerializeAsString(), FoldSurvey,
        [this, own, then = std::move(then)](const std::string& merged) {
          v1::Survey all;
          const absl::Status parsed = ParseLike(own, merged, all);
          parsed.ok() ? then(all) : Fail(parsed);
        });
}

void Agreement::ShareNames(Purpose purpose, std::vector<ColumnValues> own,
                           std::function<void(const std::vector<ColumnValues>&)> then) {
  auto& columns = Keep<std::vector<ColumnValues>>(std::move(own));
  const auto take_rows = [&columns, then = std::move(then)](ConstSpan totals) {
    // Far from overflow, whatever a faulty neighbour sent.
    auto take = [total = totals.begin()]() mutable { return ToCount(std::min(*total++, 1e12)); };
    for (ColumnValues& column : columns) {
      for (auto& [name, rows] : column.named) rows = take();
      std::erase_if(column.named, [](const auto& entry) { return entry.second == 0; });
      column.other_rows = take();
    }
    then(columns);
  };
  const auto count_rows = [this, &columns, take_rows](const v1::Survey& all) {
    std::vector<double> rows;
    for (int i = 0; ColumnValues & column : columns) {
      column.named = {{"", 0}};
      for (const std::string& name : all.lists(i++).names()) column.named[name] = 0;
      for (const std::string& name : column.listed) column.named[name] = 0;
      AppendRowsByName(column, rows);
    }
    Sum(Purpose::kNameCounts, std::move(rows), take_rows);
  };
  AfterChecks([this, purpose, &columns, count_rows] {
    v1::Survey survey;
    for (const ColumnValues& column : columns) {
      const std::set<std::string> names = NamesToPublish(column, min_cell());
      survey.add_lists()->mutable_names()->Add(names.begin(), names.end());
    }
    MergeSurvey(purpose, survey, count_rows);
  });
}

absl::Status Agreement::FinishWithWarnings(absl::FunctionRef<void(const std::string&)> keep) {
  constexpr int kMostWarnings = 40;
  v1::Survey survey;
  auto& own = *survey.add_lists()->mutable_names();
  for (const std::string& warning : own_warnings_) {
    if (own.size() <= kMostWarnings) own.Add(std::string(warning));
  }
  if (!plan_.privacy.keeps_warnings) {
    MergeSurvey(Purpose::kWarnings, survey, [this](const v1::Survey& all) {
      warnings_.insert(all.lists(0).names().begin(), all.lists(0).names().end());
    });
  }
  RETURN_IF_ERROR(Finish());
  if (plan_.privacy.keeps_warnings) std::ranges::for_each(own, keep);
  for (const std::string& warning : column_warnings_.Texts()) Warn(warning);
  for (const std::string& warning : warnings_) {
    if (summary_.warnings().size() < kMostWarnings) summary_.add_warnings(warning);
  }
  if (std::ssize(warnings_) > kMostWarnings)
    summary_.add_warnings("there are more warnings about the data");
  return absl::OkStatus();
}

}  // namespace dgdmax
