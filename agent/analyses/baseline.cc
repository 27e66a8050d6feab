#include "agent/analyses/baseline.h"

#include "agent/analyses/fit.h"
#include "agent/collectives/lone_network.h"
#include "agent/methods/choice.h"
#include "agent/models/linear/linear_model.h"
#include "agent/study/row_counts.h"

namespace dgdmax {
namespace {

// The same loss and penalty, with every row at one weight.
LinearFit OwnFit(const LinearFit& shared) {
  LinearFit own = {.settings = shared.settings, .has_offsets = shared.has_offsets};
  own.settings.set_robustness(0);
  own.settings.clear_beta_y();
  own.settings.clear_dual();
  own.settings.clear_site_intercepts();
  return own;
}

}  // namespace

absl::StatusOr<double> FindBaseline(const LinearFit& shared, Dataset rows, int threads) {
  // A site whose classes are separable has no best fit.
  constexpr Fit::StoppingRule kForNewton = {1e-9, 5, 50};
  constexpr Fit::StoppingRule kForOthers = {1e-9, 5, 1000};
  if (rows.rows() == 0) return 0.0;
  LoneNetwork lone;
  Network& network = lone.network();
  RETURN_IF_ERROR(CountRows(/*by_site=*/false, rows.total_count.has_value(), network, rows));
  const double count = rows.TotalCount();
  const auto features = static_cast<double>(rows.features * std::max<int64_t>(rows.classes - 1, 1));
  ASSIGN_OR_RETURN(auto built, MakeLinearModel(OwnFit(shared), {.centre = true, .threads = threads},
                                               std::move(rows), network));
  LinearModel& model = *built;
  v1::MethodOptions method;
  method.set_method(v1::METHOD_KIND_AUTO);
  ASSIGN_OR_RETURN(const MethodChoice choice,
                   ChooseMethod(method, {model.coordinates().layout.weights()}));
  ASSIGN_OR_RETURN(const auto fit, Fit::Make(choice.options, 0, std::move(built), 0, network));
  RETURN_IF_ERROR(fit->Start());
  Fit::Verdict verdict = Fit::Verdict::kGoOn;
  for (int64_t round = 0; verdict == Fit::Verdict::kGoOn; ++round) {
    RETURN_IF_ERROR(fit->Round(round));
    ASSIGN_OR_RETURN(verdict,
                     fit->Judge(choice.sends_matrices() ? kForNewton : kForOthers, round + 1));
  }
  const double loss = model.OwnLoss(fit->method().x());
  double dispersion = 1;
  if (shared.loss().estimates_dispersion) {
    // With too few rows the residuals say nothing, and the labels' own variance stands in.
    const double degrees = count - features - 1;
    dispersion = degrees >= 1 ? 2 * loss * count / degrees : 2 * model.loss_scale().loss;
  }
  return loss + features / (2 * count) * dispersion;
}

}  // namespace dgdmax
