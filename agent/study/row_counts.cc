#include "agent/study/row_counts.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "common/base/counts.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// What it returns gets the rows of each site, if they are told apart.
const std::vector<int64_t>& AddUpRows(bool by_site, bool weighted, Agenda& agenda, Dataset& rows) {
  auto& counts = agenda.Keep<std::vector<int64_t>>();
  // Rows are found by these counts, so wrong ones would lead out of bounds.
  constexpr double kMostRows = 1e14;
  const int own = by_site ? agenda.network().rank() : 0;
  std::vector<double> terms(by_site ? agenda.network().agents() : 1);
  terms[own] = static_cast<double>(rows.rows());
  const Purpose purpose = by_site ? Purpose::kSiteRows : Purpose::kRowCounts;
  agenda.Sum(purpose, terms, [&, by_site, own](ConstSpan sums) {
    if ((by_site && ToCount(sums[own]) != rows.rows()) || std::ranges::max(sums) > kMostRows)
      return agenda.Fail(Failure("a neighbour sent a wrong count of rows"));
    std::ranges::transform(sums, std::back_inserter(counts), ToCount);
    rows.first_row = std::reduce(counts.begin(), counts.begin() + own);
    rows.total_rows = std::reduce(counts.begin(), counts.end());
  });
  if (!weighted) return counts;
  agenda.Sum(Purpose::kRowCounts, {std::accumulate(rows.counts.begin(), rows.counts.end(), 0.0)},
             [&](ConstSpan sum) { rows.total_count = sum[0]; });
  return counts;
}

// The sites have their own names if those all differ, or else "agent 0" and so on.
void NameSites(const std::string& own_name, const std::vector<int64_t>& counts,
               Agreement& agreement, v1::DataSummary& summary) {
  v1::Survey own;
  (*own.mutable_site_names())[agreement.network().site()] = own_name;
  agreement.MergeSurvey(Purpose::kSiteNames, own, [&](const v1::Survey& all) {
    const std::map<int, std::string> given(all.site_names().begin(), all.site_names().end());
    if (given.size() != counts.size())
      return agreement.Fail(Failure("a neighbour named the wrong agents"));
    std::set<std::string> distinct = {""};
    for (const auto& [site, name] : given) distinct.insert(name);
    for (size_t rank = 0; const auto& [site, name] : given) {
      v1::NamedCount& entry = *summary.add_sites();
      entry.set_name(distinct.size() > given.size() ? name : absl::StrCat("agent ", site));
      entry.set_count(counts[rank++]);
    }
  });
}

void CountClasses(const Dataset& rows, Agenda& agenda, v1::DataSummary& summary) {
  const v1::Schema& schema = summary.schema();
  std::vector<double> terms(ClassNames(schema).size());
  for (const double target : rows.targets) terms[ClassOfTarget(schema, target)] += 1;
  agenda.Sum(Purpose::kClassRows, terms, [&](ConstSpan counts) {
    const bool has_two = schema.classes().empty();
    if (has_two) {
      summary.set_positive_rows(ToCount(counts[1]));
    } else {
      for (const double count : counts) summary.add_class_rows(ToCount(count));
    }
    if (std::ranges::min(counts) > 0) return;
    agenda.Stop(BadInput(has_two ? "--holdout leaves only one class to train on"
                                 : "--holdout leaves a class without rows to train on"));
  });
}

}  // namespace

absl::Status CountRows(bool by_site, bool weighted, Network& network, Dataset& rows) {
  Agenda agenda(network);
  AddUpRows(by_site, weighted, agenda, rows);
  return agenda.Finish();
}

void CountTrainingRows(const std::string& site_name, bool weighted, Agreement& agreement,
                       Dataset& rows, v1::DataSummary& summary) {
  const bool by_site = agreement.privacy().site_figures;
  const std::vector<int64_t>& counts = AddUpRows(by_site, weighted, agreement, rows);
  if (by_site) NameSites(site_name, counts, agreement, summary);
  agreement.AfterChecks([&] {
    summary.set_rows(rows.total_rows);
    if (rows.total_count) summary.set_total_weight(*rows.total_count);
  });
  if (HasClasses(summary.schema())) CountClasses(rows, agreement, summary);
}

}  // namespace dgdmax
