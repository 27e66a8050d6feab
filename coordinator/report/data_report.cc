#include "coordinator/report/report.h"

#include <algorithm>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/base/status.h"
#include "common/schema.h"
#include "coordinator/report/text_table.h"

namespace dgdmax {
namespace {

constexpr int kLongestListing = 20;

// The first items, then how many more there are.
template <typename Items, typename Show>
std::string ListSome(const Items& items, int most, const Show& show) {
  std::vector<std::string> shown;
  for (int i = 0; i < std::min(items.size(), most); ++i) shown.push_back(show(items[i]));
  if (items.size() > most) shown.push_back(absl::StrCat("and ", items.size() - most, " more"));
  return Printable(absl::StrJoin(shown, ", "));
}

std::string ListCounts(const google::protobuf::RepeatedPtrField<v1::NamedCount>& counts) {
  return ListSome(counts, kLongestListing, [](const v1::NamedCount& item) {
    return absl::StrCat(item.name(), " (", item.count(), ")");
  });
}

std::vector<std::string> DescribeColumn(const v1::Column& column, int64_t missing) {
  const std::string count = absl::StrCat(missing);
  auto categories = column.categories();
  if (column.has_other()) categories.Add(kOtherName);
  switch (column.type()) {
    case v1::Column::NUMERIC:
      return {column.name(), "numeric", count, absl::StrFormat("mean %.6g", column.mean())};
    case v1::Column::CATEGORICAL:
      return {column.name(), "categorical", count, ListSome(categories, 5, CategoryName)};
    case v1::Column::LABEL:
      return {column.name(), "label"};
    case v1::Column::WEIGHT:
      return {column.name(), "row weight"};
    case v1::Column::OFFSET:
      return {column.name(), "offset"};
    case v1::Column::EXPOSURE:
      return {column.name(), "exposure"};
    default:
      return {column.name(), "ignored"};
  }
}

std::string DescribeColumns(const v1::DataSummary& summary) {
  constexpr int kMostColumns = 500;
  const auto& columns = summary.schema().columns();
  TextRows rows = {{"Column", "Type", "Missing", "Values"}};
  for (int j = 0; j < std::min(columns.size(), kMostColumns); ++j) {
    rows.push_back(DescribeColumn(columns[j], j < summary.missing_size() ? summary.missing(j) : 0));
  }
  if (columns.size() > kMostColumns) {
    rows.push_back({absl::StrCat("and ", columns.size() - kMostColumns, " more")});
  }
  return AlignRows(rows, "<<><");
}

std::string ListClasses(const v1::DataSummary& summary) {
  google::protobuf::RepeatedPtrField<v1::NamedCount> counts;
  for (int k = 0; k < std::min(summary.schema().classes_size(), summary.class_rows_size()); ++k) {
    v1::NamedCount& entry = *counts.Add();
    entry.set_name(summary.schema().classes(k));
    entry.set_count(summary.class_rows(k));
  }
  return ListCounts(counts);
}

std::string DescribeNumericLabel(const v1::DataSummary& summary) {
  return absl::StrFormat("mean %.6g and standard deviation %.6g", summary.label_mean(),
                         summary.label_deviation());
}

std::string DescribeLabel(const v1::DataSummary& summary) {
  const v1::Schema& schema = summary.schema();
  if (!HasClasses(schema)) return "Label:     " + DescribeNumericLabel(summary);
  if (!schema.classes().empty()) return "Classes:   " + ListClasses(summary);
  return absl::StrCat("Classes:   positive ", Quoted(ClassName(schema, true)), " (",
                      summary.positive_rows(), " rows), negative ",
                      Quoted(ClassName(schema, false)), " (",
                      summary.rows() - summary.positive_rows(), " rows)");
}

}  // namespace

std::string DescribeData(const v1::DataSummary& summary) {
  const v1::Schema& schema = summary.schema();
  const bool is_table = schema.format() == v1::Schema::CSV;
  std::string text = absl::StrCat(
      "Format:    ",
      is_table ? absl::StrCat("a table of ", schema.columns_size(), " columns")
               : absl::StrCat("LIBSVM with indices from ", schema.index_base()),
      "\nRows:      ", summary.rows(),
      summary.test_rows() > 0 ? absl::StrCat(" to train on, ", summary.test_rows(), " to test on")
                              : "",
      summary.has_total_weight()
          ? absl::StrFormat(", with weights of %.10g in training", summary.total_weight())
          : "",
      "\nFeatures:  ", summary.features(), "\n", DescribeLabel(summary), "\n");
  if (!summary.sites().empty())
    absl::StrAppend(&text, "Agents:    ", ListCounts(summary.sites()), "\n");
  if (!summary.groups().empty()) {
    absl::StrAppend(&text, "Groups:    ", ListCounts(summary.groups()), "\n");
  }
  if (is_table) absl::StrAppend(&text, "\n", DescribeColumns(summary));
  return text;
}

std::string DescribeDataBriefly(const v1::DataSummary& summary) {
  const v1::Schema& schema = summary.schema();
  const v1::Column* label = FindColumn(schema, v1::Column::LABEL);
  const std::string start =
      absl::StrCat(summary.rows(), " rows with ", summary.features(), " features; the label ",
                   label == nullptr ? "" : Quoted(label->name()) + " ");
  if (!HasClasses(schema)) return start + "has " + DescribeNumericLabel(summary);
  if (!schema.classes().empty()) return start + "has the classes " + ListClasses(summary);
  return absl::StrCat(start, "is positive (", Quoted(ClassName(schema, true)), ") in ",
                      summary.positive_rows());
}

}  // namespace dgdmax
