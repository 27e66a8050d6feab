#include "python/native/objectives.h"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "common/base/status.h"
#include "python/native/rows.h"

namespace dgdmax {
namespace {

// Python raises the exception itself, once the run has ended.
absl::Status StatusOfCall(bool returned) {
  return returned ? absl::OkStatus() : Failure("Python raised an exception");
}

void Take(nanobind::handle array, const char* what, Span out) {
  const ConstSpan values = SpanOf<double>(array);
  if (values.size() != out.size()) {
    throw nanobind::value_error(absl::StrCat("the objective returned a ", what, " of size ",
                                             values.size(), ", but it described the size as ",
                                             out.size())
                                    .c_str());
  }
  std::ranges::copy(values, out.begin());
}

ObjectiveInfo InfoOf(const nanobind::object& described) {
  const auto get = [&]<typename Field>(const char* name, Field& field) {
    field = nanobind::cast<Field>(described[name]);
  };
  ObjectiveInfo info;
  get("x_size", info.x_size);
  get("y_size", info.y_size);
  get("prox_g", info.prox_g);
  get("prox_h", info.prox_h);
  get("start", info.start);
  get("mu", info.mu);
  get("lipschitz", info.lipschitz);
  get("lipschitz_y", info.lipschitz_y);
  get("has_maximizer", info.has_maximizer);
  return info;
}

class PythonObjective final : public Objective {
 public:
  PythonObjective(nanobind::handle objectives, int agent, ObjectiveInfo info, CallingThread& thread)
      : objectives_(objectives), agent_(agent), info_(std::move(info)), thread_(thread) {}

  ObjectiveInfo Describe() const override { return info_; }

  absl::StatusOr<double> Evaluate(ConstSpan x, ConstSpan y, Span gradient_x,
                                  Span gradient_y) override {
    double value = 0;
    RETURN_IF_ERROR(StatusOfCall(thread_.Call([&] {
      const nanobind::object found =
          objectives_.attr("evaluate")(agent_, CopyOf(x), CopyOf(y), false);
      value = nanobind::cast<double>(found[0]);
      Take(found[1], "gradient in x", gradient_x);
      Take(found[2], "gradient in y", gradient_y);
    })));
    return value;
  }

  absl::Status GradientY(ConstSpan x, ConstSpan y, Span gradient_y) override {
    return StatusOfCall(thread_.Call([&] {
      const nanobind::object found =
          objectives_.attr("evaluate")(agent_, CopyOf(x), CopyOf(y), true);
      Take(found[2], "gradient in y", gradient_y);
    }));
  }

  absl::Status Maximize(ConstSpan x, ConstSpan shift, Span y) override {
    return StatusOfCall(thread_.Call([&] {
      Take(objectives_.attr("maximize")(agent_, CopyOf(x), CopyOf(shift)), "maximiser", y);
    }));
  }

 private:
  const nanobind::handle objectives_;
  const int agent_;
  const ObjectiveInfo info_;
  CallingThread& thread_;
};

}  // namespace

ObjectiveFactory PythonObjectives(nanobind::handle objectives, CallingThread& thread) {
  if (objectives.is_none()) return {};
  return [objectives,
          &thread](const ObjectiveContext& context) -> absl::StatusOr<std::unique_ptr<Objective>> {
    ObjectiveInfo info;
    RETURN_IF_ERROR(StatusOfCall(thread.Call([&] {
      info = InfoOf(objectives.attr("describe")(context.agent, context.agents, context.seed,
                                                Printable(context.data)));
    })));
    return std::make_unique<PythonObjective>(objectives, context.agent, std::move(info), thread);
  };
}

}  // namespace dgdmax
