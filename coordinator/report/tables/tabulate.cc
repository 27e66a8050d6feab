#include "coordinator/report/tables/tabulate.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "common/base/loss_facts.h"
#include "common/base/status.h"
#include "common/job/plan.h"
#include "common/schema.h"
#include "coordinator/report/tables/subjects.h"

namespace dgdmax {
namespace {

ResultTable GroupsTable(const v1::Outcome& outcome) {
  ResultTable table = {.name = "groups",
                       .member = "/groups",
                       .summary = {.title = "Groups in training, worst first", .most_rows = 10},
                       .page = {"Groups in training", "The worst come first.", 25}};
  for (const v1::GroupResult& group : outcome.groups()) {
    const double regret = group.loss() - group.baseline();
    table.NewRow()
        .Add({"name", ""}, group.name())
        .Add({"rows", "rows"}, group.rows())
        .Add({"loss", FactsOf(outcome.model().schema().loss()).title}, group.loss());
    if (outcome.groups(0).has_baseline())
      table.Add({"baseline", "baseline"}, group.baseline()).Add({"", "regret"}, regret);
    table.Add({"weight", "weight", [](double weight) { return absl::StrFormat("%.4f", weight); }},
              group.weight());
    table.ranking.push_back(regret);
    table.pictures.push_back(HtmlBar(group.weight(), "busy"));
  }
  return table;
}

ResultTable WeightsTable(const v1::Outcome& outcome) {
  ResultTable table = {.name = "largest_weights", .member = "/largest_weights"};
  for (const v1::NamedWeight& named : outcome.evaluation().largest_weights()) {
    table.NewRow()
        .Add({"name", ""}, named.name())
        .Add({"weight", "", [](double weight) { return absl::StrFormat("%+.4g", weight); }},
             named.weight());
    table.ranking.push_back(std::abs(named.weight()));
    table.pictures.push_back(
        HtmlBar(table.ranking.back() / table.ranking[0], named.weight() > 0 ? "busy" : "warn"));
  }
  // People have the coefficients instead.
  if (outcome.has_inference()) return table;
  table.page = {"Largest weights",
                "Each is in its feature's own units, so size alone is not importance."};
  table.summary = {.title = table.page.title, .most_rows = 5};
  if (const v1::Schema& schema = outcome.model().schema(); FactsOf(schema.loss()).has_two_classes())
    table.summary.title +=
        " (a positive one favours the label " + Quoted(ClassName(schema, true)) + ")";
  return table;
}

ResultTable FiguresTable(const v1::Setup& setup, const v1::Outcome& outcome) {
  ResultTable table = {
      .member = "/figures", .shape = JsonShape::kByName, .page = {"Found by the solver"}};
  for (const auto* figures : {&setup.figures(), &outcome.figures()}) {
    for (const v1::Figure& figure : *figures) {
      table.NewRow()
          .Add({"name", ""}, figure.name())
          .Add({"value", "", [](double value) { return ReadableNumber(value, 6); }},
               figure.value());
    }
  }
  return table;
}

}  // namespace

const ResultTable& Findings::Named(std::string_view name) const {
  static const ResultTable kNone;
  const auto found = std::ranges::find(tables, name, &ResultTable::name);
  return found == tables.end() ? kNone : *found;
}

Findings Tabulate(const RunView& view) {
  const v1::Outcome& outcome = view.outcome ? *view.outcome : v1::Outcome::default_instance();
  const Plan plan = Compile(view.job.task());
  // The outcome of any other analysis has only figures, and leaves the other tables empty.
  const LinearFit fit = plan.reads_rows() ? *plan.linear() : LinearFit();
  const v1::LossKind loss = outcome.model().schema().loss();
  ResultTables tables = {GroupsTable(outcome)};
  AddScoreTables(outcome.evaluation(), loss, tables);
  AddFoldTables(outcome.cross_validation(), tables);
  tables.push_back(TestOverviewTable(outcome.evaluation(), loss));
  tables.push_back(CalibrationTable(outcome.evaluation(), loss));
  AddInferenceTables(fit, outcome, tables);
  tables.push_back(WeightsTable(outcome));
  tables.push_back(FiguresTable(view.setup, outcome));
  return {std::move(tables), NotesOnModel(fit, outcome)};
}

}  // namespace dgdmax
