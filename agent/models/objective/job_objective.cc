#include "agent/models/objective/job_objective.h"

#include <algorithm>
#include <cmath>
#include <exception>

#include "absl/strings/cord.h"
#include "agent/models/objective/quadratic.h"
#include "proto/job.pb.h"

namespace dgdmax {
namespace {

constexpr char kPublicErrorMark[] = "dgdmax/public-error";

absl::Status UsersError(const absl::Status& error) {
  if (error.GetPayload(kPublicErrorMark).has_value()) return error;
  const char* summary = "the objective reported an error";
  return WithPrivateDetail(absl::IsInvalidArgument(error) ? BadInput(summary) : Failure(summary),
                           Printable(std::string(error.message())));
}

const absl::Status& ErrorOf(const absl::Status& status) { return status; }

template <typename T>
const absl::Status& ErrorOf(const absl::StatusOr<T>& result) {
  return result.status();
}

template <typename Call>
auto CallUser(const Call& call) -> decltype(call()) {
  try {
    auto result = call();
    if (result.ok()) return result;
    return UsersError(ErrorOf(result));
  } catch (const std::exception& exception) {
    return UsersError(Failure(exception.what()));
  }
}

absl::Status CheckFiniteOutput(ConstSpan values, const char* name) {
  if (std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    return absl::OkStatus();
  }
  return Diverged("the objective's ", name, " is not finite");
}

absl::Status CheckInfo(const ObjectiveInfo& info) {
  if (info.x_size == 0) return BadInput("the objective's x_size must be at least 1");
  constexpr size_t kLargestSize = size_t{1} << 40;
  if (std::max(info.x_size, info.y_size) > kLargestSize) {
    return BadInput("the objective's x_size and y_size must be at most ", kLargestSize);
  }
  if (!info.start.empty() && info.start.size() != info.x_size) {
    return BadInput("the objective's start has ", info.start.size(), " entries, but x_size is ",
                    info.x_size);
  }
  if (!CheckFiniteOutput(info.start, "start").ok()) {
    return BadInput("the objective's start is not finite");
  }
  for (const auto& constant : {info.mu, info.lipschitz, info.lipschitz_y}) {
    if (constant && !(std::isfinite(*constant) && *constant > 0)) {
      return BadInput("the objective's mu, lipschitz and lipschitz_y must be finite and above 0");
    }
    if (constant && info.mu && *constant < *info.mu) {
      return BadInput("the objective's lipschitz and lipschitz_y cannot be below its mu");
    }
  }
  return absl::OkStatus();
}

absl::Status ChooseTerms(const v1::ProblemOptions& options, JobObjective& job) {
  ObjectiveInfo& info = job.info;
  if (options.has_prox_g()) info.prox_g = options.prox_g();
  if (options.has_prox_h() && options.prox_h() != info.prox_h) {
    info.prox_h = options.prox_h();
    // The objective's maximiser is for its own h.
    info.has_maximizer = false;
  }
  if (info.y_size == 0 && (!info.prox_h.empty() || info.has_maximizer)) {
    return BadInput("the objective has no y, so it takes neither prox_h nor a maximiser");
  }
  ASSIGN_OR_RETURN(job.g, MakeProx(info.prox_g, info.x_size, "prox_g"));
  ASSIGN_OR_RETURN(job.h, MakeProx(info.prox_h, info.y_size, "prox_h"));
  if (options.has_l1()) job.g = ElasticNetTerm(options.l1(), 0, info.x_size);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<double> JobObjective::Evaluate(ConstNumbers x, ConstNumbers y, Numbers gradient_x,
                                              Numbers gradient_y) const {
  std::ranges::fill(gradient_x, 0.0);
  std::ranges::fill(gradient_y, 0.0);
  ASSIGN_OR_RETURN(const double value,
                   CallUser([&] { return unchecked->Evaluate(x, y, gradient_x, gradient_y); }));
  RETURN_IF_ERROR(CheckFiniteOutput({&value, 1}, "value"));
  RETURN_IF_ERROR(CheckFiniteOutput(gradient_x, "gradient in x"));
  RETURN_IF_ERROR(CheckFiniteOutput(gradient_y, "gradient in y"));
  return value;
}

absl::Status JobObjective::GradientY(ConstNumbers x, ConstNumbers y, Numbers gradient_y) const {
  if (y.empty()) return absl::OkStatus();
  std::ranges::fill(gradient_y, 0.0);
  RETURN_IF_ERROR(CallUser([&] { return unchecked->GradientY(x, y, gradient_y); }));
  return CheckFiniteOutput(gradient_y, "gradient in y");
}

absl::Status JobObjective::Maximize(ConstNumbers x, ConstNumbers shift, Numbers y) const {
  std::ranges::fill(y, 0.0);
  RETURN_IF_ERROR(CallUser([&] { return unchecked->Maximize(x, shift, y); }));
  return CheckFiniteOutput(y, "maximiser");
}

absl::StatusOr<JobObjective> MakeJobObjective(const v1::Task& task, const ObjectiveFactory& factory,
                                              const ObjectiveContext& context) {
  const v1::ProblemOptions& options = task.problem();
  JobObjective job;
  ObjectiveFactory make = factory;
  if (!factory) {
    const size_t size = options.dimension();
    job.info = {.x_size = size, .y_size = size / 2, .prox_g = kQuadraticG, .prox_h = kQuadraticH};
    RETURN_IF_ERROR(ChooseTerms(options, job));
    make = [&job](const ObjectiveContext& caller) { return PlantQuadratic(caller, job); };
  }
  ASSIGN_OR_RETURN(job.unchecked, CallUser([&] { return make(context); }));
  if (job.unchecked == nullptr) return Failure("the objective's factory returned a null pointer");
  const auto describe = [&]() -> absl::StatusOr<ObjectiveInfo> {
    return job.unchecked->Describe();
  };
  ASSIGN_OR_RETURN(job.info, CallUser(describe));
  RETURN_IF_ERROR(CheckInfo(job.info));
  RETURN_IF_ERROR(ChooseTerms(options, job));
  if (task.method().has_mu()) job.info.mu = task.method().mu();
  return job;
}

absl::Status AsPublicError(absl::Status status) {
  status.SetPayload(kPublicErrorMark, absl::Cord());
  return status;
}

}  // namespace dgdmax
