#include "agent/analyses/linear_rows.h"

#include "agent/analyses/memory_estimate.h"
#include "agent/models/linear/linear_model.h"
#include "agent/policy/rules.h"

namespace dgdmax {
namespace {

absl::StatusOr<SiteData> LoadGuardedData(const Plan& plan, const Site& site, DataFile file,
                                         Network& network) {
  const auto fits = [&](Index features) {
    return CheckRoomForModel(plan, site, network, {features}).status();
  };
  SiteGuard guard = {.check_features = fits,
                     .allows_small_cells = site.policy || site.allow_small_cells,
                     .warn_operator = site.warn_operator};
  if (site.policy) {
    guard.check_use = [&](const DataFile& own, const ColumnRoles& roles, int64_t rows) {
      RETURN_IF_ERROR(CheckColumns(*site.policy, plan.columns, own, roles));
      return CheckRows(*site.policy, rows);
    };
    guard.check_sites_with_rows = std::bind_front(CheckSitesWithRows, std::cref(*site.policy));
  }
  return LoadSiteData(std::move(file), site.test, plan, guard, network);
}

}  // namespace

absl::StatusOr<LinearRows> LoadLinearRows(const Plan& plan, const Site& site, DataFile file,
                                          Network& network) {
  const LinearFit& fit = *plan.linear();
  ASSIGN_OR_RETURN(SiteData data, LoadGuardedData(plan, site, std::move(file), network));
  const Dataset& rows = data.train;
  const Index outputs = OutputsOf(fit, rows);
  const bool sums_groups = fit.weighs_groups() && !fit.groups_lie_within_sites;
  ASSIGN_OR_RETURN(const auto g, MakeTermOnWeights(fit.settings, outputs * rows.features));
  const ModelSize size = {
      outputs * (rows.features + (fit.shares_site_intercepts() ? network.agents() : 0)),
      sums_groups ? std::ssize(rows.group_names) : 0, g->ridge().has_value()};
  ASSIGN_OR_RETURN(MethodChoice choice, CheckRoomForModel(plan, site, network, size, &rows));
  if (!choice.warning.empty()) data.summary.add_warnings(choice.warning);
  // Rows in memory are all the caller's own.
  if ((choice.sends_matrices() || fit.infers) && network.agents() > 1 && !site.data.in_memory &&
      rows.sites_with_rows < kFewestMaskedAgents) {
    data.summary.add_warnings(absl::StrCat(
        "matrices cannot be masked among fewer than three agents with rows, so the root of the "
        "tree can learn a site's own",
        fit.infers ? "" : "; --method gdmax-qn sends none"));
  }
  return LinearRows{std::move(data), std::move(choice)};
}

}  // namespace dgdmax
