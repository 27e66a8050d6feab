#include "agent/analyses/memory_estimate.h"

#include "agent/kernels/row_matrix.h"
#include "agent/methods/make_method.h"
#include "common/memory_budget.h"

namespace dgdmax {
namespace {

// What solving takes beside the rows as they were read.
struct Demand {
  const v1::MethodOptions& method;
  ProblemShape shape;
  Index groups = 0;
  // For this agent alone: its rows as they are stored, and the matrices that its children send.
  double own_bytes = 0;
};

// The standard errors need the rows' sums, the terms, their packed form and a message. The root
// also keeps the design, factors, and the directions of the inverse Hessian.
double NumbersForInference(Index coefficients, bool at_root) {
  return (at_root ? 12 : 2.5) * std::pow(coefficients, 2);
}

// Any agent may be the root.
absl::Status CheckDemand(const Plan& plan, const Site& site, int agents, const Demand& demand) {
  // Those of the model and of the checks.
  constexpr double kOtherVectors = 8;
  // A checkpoint copies most of the vectors, and messages take a few more.
  constexpr double kWithCopies = 1.5;
  const ProblemShape& shape = demand.shape;
  const bool infers = plan.reads_rows() && plan.linear()->infers;
  const auto bytes = [&](bool at_root) {
    return sizeof(double) *
           (NumbersKeptByMethod(demand.method, shape, demand.groups, agents, at_root) +
            (infers ? NumbersForInference(shape.primal, at_root) : 0) +
            kOtherVectors * static_cast<double>(shape.primal + shape.dual));
  };
  const std::string sizes =
      absl::StrCat(shape.primal, plan.reads_rows() ? " features" : " variables",
                   shape.dual > 0 ? absl::StrCat(" and a shared dual of ", shape.dual) : "");
  RETURN_IF_ERROR(
      CheckMemoryFor(kWithCopies * bytes(true) + demand.own_bytes, "a model of " + sizes));
  if (site.shared == Site::Shared::kNothing) return absl::OkStatus();
  // Agents that start together would each find the machine's memory free.
  return CheckMemoryFor(
      bytes(true) + (agents - 1) * bytes(false),
      absl::StrCat("running ", agents, " agents on one machine, with ", sizes, ","),
      site.shared == Site::Shared::kMachine ? agents : 1);
}

double BytesForRows(const Plan& plan, const Dataset& rows) {
  const double outputs = static_cast<double>(std::max<int64_t>(rows.classes, 1));
  const double numbers = (plan.privacy.sends_matrices ? 7 : 4) + 3 * outputs;
  // A fold's rows are copied beside those of the fit before, and so are those of a site's own fit.
  const double copies = plan.task.data().has_folds() ? 2 : plan.task.problem().regret() ? 1 : 0;
  return RowMatrix::ExtraBytes(rows) + numbers * sizeof(double) * static_cast<double>(rows.rows()) +
         copies * (sizeof(double) + sizeof(int32_t)) * static_cast<double>(rows.values.size());
}

}  // namespace

absl::StatusOr<MethodChoice> CheckRoomForModel(const Plan& plan, const Site& site,
                                               const Network& network, const ModelSize& size,
                                               const Dataset* rows) {
  if (plan.linear()->infers && size.features > kMostFeaturesForNewton) {
    return BadInput(size.features, " coefficients are too many for --problem glm, which takes ",
                    kMostFeaturesForNewton);
  }
  ASSIGN_OR_RETURN(MethodChoice choice, ChooseMethod(plan.method.options, size));
  Demand demand = {choice.options, {size.features, 0, 0, true}, size.groups};
  if (choice.sends_matrices() || plan.linear()->infers) {
    demand.own_bytes = sizeof(double) * std::pow(size.features, 2) / 2 * network.children();
  }
  if (rows != nullptr) demand.own_bytes += BytesForRows(plan, *rows);
  if (rows != nullptr && plan.sends_row_values()) demand.shape.dual = rows->total_rows;
  RETURN_IF_ERROR(CheckDemand(plan, site, network.agents(), demand));
  return choice;
}

absl::Status CheckRoomForObjective(const Plan& plan, const Site& site, int agents,
                                   const ProblemShape& shape) {
  return CheckDemand(plan, site, agents, {plan.method.options, shape});
}

}  // namespace dgdmax
