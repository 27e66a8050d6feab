#include "agent/study/row_counts.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "common/base/counts.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// Where sites are told apart, each of the summary's sites gets its rows.
void AddUpRows(bool by_site, bool weighted, Agenda& agenda, Dataset& rows,
               v1::DataSummary& summary) {
  // Rows are found by these counts, so wrong ones would lead out of bounds.
  constexpr double kMostRows = 1e14;
  const int own = by_site ? agenda.network().rank() : 0;
  std::vector<double> terms(by_site ? agenda.network().agents() : 1);
  terms[own] = static_cast<double>(rows.rows());
  const Purpose purpose = by_site ? Purpose::kSiteRows : Purpose::kRowCounts;
  agenda.Sum(purpose, terms, [&, by_site, own](ConstSpan sums) {
    if ((by_site && ToCount(sums[own]) != rows.rows()) || std::ranges::min(sums) < 0 ||
        std::ranges::max(sums) > kMostRows)
      return agenda.Fail(Failure("a neighbour sent a wrong count of rows"));
    rows.first_row = ToCount(std::reduce(sums.begin(), sums.begin() + own));
    rows.total_rows = ToCount(std::reduce(sums.begin(), sums.end()));
    summary.set_rows(rows.total_rows);
    for (int rank = 0; v1::NamedCount & site : *summary.mutable_sites())
      site.set_count(ToCount(sums[rank++]));
  });
  if (!weighted) return;
  agenda.Sum(Purpose::kRowCounts, {std::accumulate(rows.counts.begin(), rows.counts.end(), 0.0)},
             [&](ConstSpan sum) { summary.set_total_weight(rows.total_count.emplace(sum[0])); });
}

// The sites have their own names if those all differ, or else "agent 0" and so on.
void NameSites(const std::string& own_name, Agreement& agreement) {
  v1::Survey own;
  (*own.mutable_site_names())[agreement.network().site()] = own_name;
  agreement.MergeSurvey(Purpose::kSiteNames, own, [&](const v1::Survey& all) {
    const std::map<int, std::string> given(all.site_names().begin(), all.site_names().end());
    if (std::ssize(given) != agreement.network().agents())
      return agreement.Fail(Failure("a neighbour named the wrong agents"));
    std::set<std::string> distinct = {""};
    for (const auto& [site, name] : given) distinct.insert(name);
    for (const auto& [site, name] : given) {
      agreement.summary().add_sites()->set_name(
          distinct.size() > given.size() ? name : absl::StrCat("agent ", site));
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
  v1::DataSummary unused;
  AddUpRows(by_site, weighted, agenda, rows, unused);
  return agenda.Finish();
}

void CountTrainingRows(const std::string& site_name, Agreement& agreement, Dataset& rows) {
  const bool by_site = agreement.plan().privacy.site_figures;
  if (by_site) NameSites(site_name, agreement);
  AddUpRows(by_site, agreement.options().has_row_weight(), agreement, rows, agreement.summary());
  if (HasClasses(agreement.schema())) CountClasses(rows, agreement, agreement.summary());
}

}  // namespace dgdmax
