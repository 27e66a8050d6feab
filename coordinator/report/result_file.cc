#include "coordinator/report/report.h"

#include <nlohmann/json.hpp>

#include "common/job/job.h"
#include "common/version.h"
#include "coordinator/report/drawers.h"
#include "coordinator/report/tables/tabulate.h"

namespace dgdmax {

std::string ResultToJson(const RunView& view) {
  using Json = nlohmann::ordered_json;
  const v1::Check& last = view.checks.empty() ? v1::Check::default_instance() : view.checks.back();
  const auto measured = [&](double value) { return view.checks.empty() ? Json() : Json(value); };
  Json result = {
      {"format_version", 1},
      {"dgdmax_version", Version()},
      {"status", NameOf(view.status)},
      {"message", view.message},
      {"method", view.setup.method()},
      {"rounds", last.round()},
      {"objective", measured(last.objective())},
      {"stationarity", measured(last.stationarity())},
      {"prox_gradient", measured(last.prox_gradient())},
      {"consensus_error", measured(last.consensus_error())},
      {"dual_residual", measured(last.dual_residual())},
      {"exchanges", last.work().exchanges()},
      {"tree_passes", last.work().tree_passes()},
      {"peer_bytes", last.work().peer_bytes()},
      {"x_gradients", last.work().x_gradients()},
      {"y_gradients", last.work().y_gradients()},
      {"rows_touched", last.work().rows_touched()},
      {"seconds", last.seconds()},
      {"total_seconds", view.total_seconds},
      {"total_passes", view.total_passes},
      {"agents", view.agents.size()},
      {"rho", view.rho},
      {"lost_agents", Json::array()},
      {"lost_links", Json::array()},
      {"lost_rows", view.lost_rows},
      {"recoveries", view.recoveries},
      {"checkpoints", view.checkpoints},
      {"checkpoint_seconds", view.checkpoint_seconds},
      {"figures", Json::object()},
  };
  for (const v1::Dropout& dropout : view.dropouts) {
    const bool is_link = dropout.agents_size() > 1;
    Json entry = is_link ? Json{{"agents", {dropout.agents(0), dropout.agents(1)}}}
                         : Json{{"id", dropout.agents(0)}};
    entry["round"] = dropout.round();
    entry["reason"] = dropout.reason();
    result[is_link ? "lost_links" : "lost_agents"].push_back(entry);
  }
  if (view.setup.has_data()) {
    const v1::DataSummary& data = view.setup.data();
    result["rows"] = data.rows();
    result["features"] = data.features();
    result["warnings"] = std::vector<std::string>(data.warnings().begin(), data.warnings().end());
  }
  const Findings findings = Tabulate(view);
  for (const ResultTable& table : findings.tables) DrawInJson(table, result);
  if (view.outcome) {
    for (const std::string& warning : view.outcome->warnings())
      result["warnings"].push_back(warning);
    result["notes"] = findings.notes;
  }
  result["job"] = Json::parse(JobToJson(view.job));
  return result.dump(2, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace) + "\n";
}

}  // namespace dgdmax
