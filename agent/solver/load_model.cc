#include "agent/solver/load_model.h"

#include <xxhash.h>

#include "agent/methods/make_method.h"
#include "agent/methods/settings.h"
#include "agent/models/linear/linear_model.h"
#include "agent/models/objective/objective_problem.h"
#include "agent/policy/rules.h"
#include "agent/solver/remote_objective.h"
#include "common/job/job.h"
#include "common/memory_budget.h"

namespace dgdmax {
namespace {

// The one estimate of what solving takes. Any agent may be the root.
absl::Status CheckMemoryToSolve(const v1::Task& task, const Site& site, int agents,
                                const ProblemShape& shape, double row_bytes = 0, Index groups = 0) {
  ASSIGN_OR_RETURN(const MethodChoice choice,
                   ChooseMethod(task.method(), {ReadsRows(task) ? shape.primal : 0, groups}));
  // Those of the model and of the checks.
  constexpr double kOtherVectors = 8;
  // A checkpoint copies most of the vectors, and messages take a few more.
  constexpr double kWithCopies = 1.5;
  const auto bytes = [&](bool at_root) {
    return sizeof(double) * (NumbersKeptByMethod(choice.options, shape, groups, agents, at_root) +
                             kOtherVectors * static_cast<double>(shape.primal + shape.dual));
  };
  const std::string sizes =
      absl::StrCat(shape.primal, ReadsRows(task) ? " features" : " variables",
                   shape.dual > 0 ? absl::StrCat(" and a shared dual of ", shape.dual) : "");
  RETURN_IF_ERROR(CheckMemoryFor(kWithCopies * bytes(true) + row_bytes, "a model of " + sizes));
  if (site.shared == Site::Shared::kNothing) return absl::OkStatus();
  // Agents that start together would each find the machine's memory free.
  return CheckMemoryFor(
      bytes(true) + (agents - 1) * bytes(false),
      absl::StrCat("running ", agents, " agents on one machine, with ", sizes, ","),
      site.shared == Site::Shared::kMachine ? agents : 1);
}

uint64_t HashOfDataset(const Dataset& rows) {
  uint64_t hash = 0;
  const auto add = [&hash](const auto& values) {
    hash = XXH3_64bits_withSeed(values.data(), std::span(values).size_bytes(), hash);
  };
  add(rows.row_starts);
  add(rows.columns);
  add(rows.values);
  add(rows.signs);
  add(rows.groups);
  return hash;
}

absl::StatusOr<LoadedModel> LoadLinearModel(const v1::Task& task, const Site& site, DataFile file,
                                            Network& network) {
  const auto fits = [&](Index features, Index dual = 0, double row_bytes = 0, Index groups = 0) {
    return CheckMemoryToSolve(task, site, network.agents(), {features, dual, 0, true}, row_bytes,
                              groups);
  };
  SiteGuard guard = {.check_features = fits,
                     .allows_small_cells = site.policy || site.allow_small_cells};
  if (site.policy) {
    guard.check_use = [&](const DataFile& own, const ColumnRoles& roles, int64_t rows) {
      RETURN_IF_ERROR(CheckColumns(*site.policy, task.data(), own, roles));
      return CheckRows(*site.policy, rows);
    };
    guard.check_sites_with_rows = std::bind_front(CheckSitesWithRows, std::cref(*site.policy));
  }
  ASSIGN_OR_RETURN(SiteData data, LoadSiteData(std::move(file), site.test, task, guard, network));
  const LinearOptions options = {.centre = !HasFixedSteps(task.method()),
                                 .bound_smoothness = task.method().steps() == v1::STEPS_THEORY,
                                 .shared_dual = SendsPerRowValues(task),
                                 .sites_are_groups = !task.data().has_group(),
                                 .threads = site.threads};
  Dataset& rows = data.train;
  ModelSize size = {rows.features, task.data().has_group() ? std::ssize(rows.group_names) : 0};
  const double bytes_per_row = (AsksForMatrices(task) ? 7 : 4) * sizeof(double);
  RETURN_IF_ERROR(fits(rows.features, options.shared_dual ? rows.total_rows : 0,
                       RowMatrix::ExtraBytes(rows) + bytes_per_row * rows.rows(), size.groups));
  const int64_t sites_with_rows = rows.sites_with_rows;
  const uint64_t rows_hash = HashOfDataset(rows);
  ASSIGN_OR_RETURN(auto model, MakeLinearModel(LinearKindNamed(task.problem().problem()),
                                               task.problem(), options, std::move(rows), network));
  size.g_is_ridge = model->g().ridge().has_value();
  ASSIGN_OR_RETURN(MethodChoice choice, ChooseMethod(task.method(), size));
  if (!choice.warning.empty()) data.summary.add_warnings(choice.warning);
  if (choice.sends_matrices() && network.agents() > 1 && sites_with_rows < kFewestMaskedAgents) {
    data.summary.add_warnings(
        "matrices cannot be masked among fewer than three agents with rows, so the root of the "
        "tree can learn a site's own; --method gdmax-qn sends none");
  }
  return LoadedModel{std::move(model), std::move(choice), std::move(data), rows_hash};
}

}  // namespace

absl::StatusOr<JobObjective> LoadObjective(const v1::Task& task, const Site& site, int id,
                                           int agents) {
  const v1::ProblemKind kind = task.problem().problem();
  ObjectiveFactory factory = site.custom_objective;
  if (kind == v1::PROBLEM_KIND_REMOTE) {
    factory = [&site](const ObjectiveContext& caller) { return ConnectObjective(site, caller); };
  } else if (kind == v1::PROBLEM_KIND_QUADRATIC) {
    const Index size = task.problem().dimension();
    RETURN_IF_ERROR(At("--dimension", CheckMemoryToSolve(task, site, agents, {size, size / 2})));
  } else if (!factory) {
    return BadInput("--problem custom needs a program that is built on the library, and passes ",
                    "its objective to dgdmax::Main");
  }
  ASSIGN_OR_RETURN(JobObjective job,
                   MakeJobObjective(task, factory, {id, agents, task.seed(), site.data.path}));
  const ProblemShape shape = {static_cast<Index>(job.info.x_size),
                              static_cast<Index>(job.info.y_size)};
  RETURN_IF_ERROR(CheckMemoryToSolve(task, site, agents, shape));
  return job;
}

absl::StatusOr<LoadedModel> LoadModel(const v1::Task& task, const Site& site, DataFile rows,
                                      Network& network) {
  if (ReadsRows(task)) return LoadLinearModel(task, site, std::move(rows), network);
  // An objective stays that of its site when the run goes without another.
  ASSIGN_OR_RETURN(JobObjective job,
                   LoadObjective(task, site, network.site(), network.planned_agents()));
  ASSIGN_OR_RETURN(auto model, MakeObjectiveProblem(std::move(job), network));
  ASSIGN_OR_RETURN(MethodChoice choice, ChooseMethod(task.method(), {}));
  return LoadedModel{std::move(model), std::move(choice)};
}

}  // namespace dgdmax
