#include "agent/models/objective/checked_objective.h"

#include <algorithm>
#include <cmath>
#include <exception>
#include <utility>

#include "absl/strings/cord.h"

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

class CheckedObjective final : public Objective {
 public:
  CheckedObjective(std::unique_ptr<Objective> user, ObjectiveInfo info)
      : user_(std::move(user)), info_(std::move(info)) {}

  ObjectiveInfo Describe() const override { return info_; }

  absl::StatusOr<double> Evaluate(ConstSpan x, ConstSpan y, Span gradient_x,
                                  Span gradient_y) override {
    std::ranges::fill(gradient_x, 0.0);
    std::ranges::fill(gradient_y, 0.0);
    ASSIGN_OR_RETURN(const double value,
                     CallUser([&] { return user_->Evaluate(x, y, gradient_x, gradient_y); }));
    RETURN_IF_ERROR(CheckFiniteOutput({&value, 1}, "value"));
    RETURN_IF_ERROR(CheckFiniteOutput(gradient_x, "gradient in x"));
    RETURN_IF_ERROR(CheckFiniteOutput(gradient_y, "gradient in y"));
    return value;
  }

  absl::Status GradientY(ConstSpan x, ConstSpan y, Span gradient_y) override {
    if (y.empty()) return absl::OkStatus();
    std::ranges::fill(gradient_y, 0.0);
    RETURN_IF_ERROR(CallUser([&] { return user_->GradientY(x, y, gradient_y); }));
    return CheckFiniteOutput(gradient_y, "gradient in y");
  }

  absl::Status Maximize(ConstSpan x, ConstSpan shift, Span y) override {
    std::ranges::fill(y, 0.0);
    RETURN_IF_ERROR(CallUser([&] { return user_->Maximize(x, shift, y); }));
    return CheckFiniteOutput(y, "maximiser");
  }

 private:
  std::unique_ptr<Objective> user_;
  ObjectiveInfo info_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Objective>> MakeCheckedObjective(const ObjectiveFactory& factory,
                                                                const ObjectiveContext& context) {
  ASSIGN_OR_RETURN(std::unique_ptr<Objective> user, CallUser([&] { return factory(context); }));
  if (user == nullptr) return Failure("the objective's factory returned a null pointer");
  ASSIGN_OR_RETURN(ObjectiveInfo info,
                   CallUser([&]() -> absl::StatusOr<ObjectiveInfo> { return user->Describe(); }));
  RETURN_IF_ERROR(CheckInfo(info));
  return std::make_unique<CheckedObjective>(std::move(user), std::move(info));
}

absl::Status AsPublicError(absl::Status status) {
  status.SetPayload(kPublicErrorMark, absl::Cord());
  return status;
}

}  // namespace dgdmax
