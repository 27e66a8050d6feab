#include "agent/analyses/load_model.h"

#include <xxhash.h>

#include "agent/methods/make_method.h"
#include "agent/methods/settings.h"

#include "agent/analyses/remote_objective.h"
#include "agent/models/objective/objective_problem.h"
#include "agent/policy/rules.h"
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

// A sum over the rows, so that its total does not show which site has a row.
uint64_t HashOfDataset(const Dataset& rows, bool with_groups) {
  // Few enough that the total is exact in a double.
  constexpr int kBitsOfRow = 24;
  uint64_t sum = 0;
  for (int64_t row = 0; row < rows.rows(); ++row) {
    const double facts[] = {rows.targets[row], rows.CountOf(row),
                            rows.offsets.empty() ? 0 : rows.offsets[row],
                            with_groups ? rows.groups[row] : 0.0};
    const int64_t start = rows.row_starts[row];
    const size_t entries = rows.row_starts[row + 1] - start;
    uint64_t hash = XXH3_64bits(facts, sizeof facts);
    hash = XXH3_64bits_withSeed(rows.columns.data() + start, entries * sizeof(int32_t), hash);
    hash = XXH3_64bits_withSeed(rows.values.data() + start, entries * sizeof(double), hash);
    sum += hash >> (64 - kBitsOfRow);
  }
  return sum;
}

absl::StatusOr<SiteData> LoadGuardedData(const v1::Task& task, const Site& site, DataFile file,
                                         Network& network) {
  const auto fits = [&](Index features) {
    return CheckMemoryToSolve(task, site, network.agents(), {features, 0, 0, true});
  };
  SiteGuard guard = {.check_features = fits,
                     .allows_small_cells = site.policy || site.allow_small_cells,
                     .warn_operator = site.warn_operator};
  if (site.policy) {
    guard.check_use = [&](const DataFile& own, const ColumnRoles& roles, int64_t rows) {
      RETURN_IF_ERROR(CheckColumns(*site.policy, task.data(), own, roles));
      return CheckRows(*site.policy, rows);
    };
    guard.check_sites_with_rows = std::bind_front(CheckSitesWithRows, std::cref(*site.policy));
  }
  return LoadSiteData(std::move(file), site.test, task, guard, network);
}

double BytesForRows(const v1::Task& task, const Dataset& rows) {
  const double outputs = static_cast<double>(std::max<int64_t>(rows.classes, 1));
  const double numbers = (AsksForMatrices(task) ? 7 : 4) + 3 * outputs;
  // A fold's rows are copied beside those of the fit before, and so are those of a site's own fit.
  const double copies = task.data().has_folds() ? 2 : task.problem().regret() ? 1 : 0;
  return RowMatrix::ExtraBytes(rows) + numbers * sizeof(double) * static_cast<double>(rows.rows()) +
         copies * (sizeof(double) + sizeof(int32_t)) * static_cast<double>(rows.values.size());
}

absl::StatusOr<MethodChoice> ChooseLinearMethod(const v1::Task& task, const ModelSize& size) {
  v1::MethodOptions asked = task.method();
  if (task.problem().problem() != v1::PROBLEM_KIND_GLM) return ChooseMethod(asked, size);
  if (size.features > kMostFeaturesForNewton) {
    return BadInput(size.features, " coefficients are too many for --problem glm, which takes ",
                    kMostFeaturesForNewton);
  }
  // Its standard errors need a matrix anyway.
  if (asked.method() == v1::METHOD_KIND_AUTO) asked.set_method(v1::METHOD_KIND_GDMAX_NEWTON);
  return ChooseMethod(asked, size);
}

}  // namespace

absl::StatusOr<LoadedRows> LoadRows(const v1::Task& task, const Site& site, DataFile file,
                                    Network& network) {
  ASSIGN_OR_RETURN(SiteData data, LoadGuardedData(task, site, std::move(file), network));
  const Dataset& rows = data.train;
  const v1::ProblemOptions& problem = task.problem();
  const Index outputs = OutputsOf(LinearKindNamed(problem.problem(), problem.loss()), rows);
  const Index sites =
      problem.site_intercepts() && !SitesKeepIntercepts(task) ? network.agents() : 0;
  const bool sums_groups =
      problem.problem() == v1::PROBLEM_KIND_GROUP_DRO && !GroupsLieWithinSites(task);
  ASSIGN_OR_RETURN(const auto g, MakeTermOnWeights(problem, outputs * rows.features));
  const ModelSize size = {outputs * (rows.features + sites),
                          sums_groups ? std::ssize(rows.group_names) : 0, g->ridge().has_value()};
  ASSIGN_OR_RETURN(MethodChoice choice, ChooseLinearMethod(task, size));
  RETURN_IF_ERROR(
      CheckMemoryToSolve(task, site, network.agents(),
                         {size.features, SendsPerRowValues(task) ? rows.total_rows : 0, 0, true},
                         BytesForRows(task, rows), size.groups));
  if (!choice.warning.empty()) data.summary.add_warnings(choice.warning);
  const bool glm = problem.problem() == v1::PROBLEM_KIND_GLM;
  // Rows in memory are all the caller's own.
  if ((choice.sends_matrices() || glm) && network.agents() > 1 && !site.data.in_memory &&
      rows.sites_with_rows < kFewestMaskedAgents) {
    data.summary.add_warnings(absl::StrCat(
        "matrices cannot be masked among fewer than three agents with rows, so the root of the "
        "tree can learn a site's own",
        glm ? "" : "; --method gdmax-qn sends none"));
  }
  const uint64_t hash = HashOfDataset(rows, /*with_groups=*/!rows.group_names.empty());
  return LoadedRows{std::move(data), std::move(choice), hash};
}

absl::StatusOr<std::unique_ptr<LinearModel>> BuildLinearModel(const v1::Task& task, Dataset rows,
                                                              std::optional<double> baseline,
                                                              int threads, Network& network) {
  v1::ProblemOptions problem = task.problem();
  if (problem.problem() == v1::PROBLEM_KIND_GLM) {
    problem.set_robustness(0);
    problem.set_beta_x(0);
  }
  const LinearOptions options = {.centre = !HasFixedSteps(task.method()),
                                 .bound_smoothness = task.method().steps() == v1::STEPS_THEORY,
                                 .has_offsets = HasOffsets(task.data()),
                                 .keeps_intercepts = SitesKeepIntercepts(task),
                                 .shared_dual = SendsPerRowValues(task),
                                 .groups_lie_within_sites = GroupsLieWithinSites(task),
                                 .baseline = baseline,
                                 .threads = threads};
  return MakeLinearModel(LinearKindNamed(problem.problem(), problem.loss()), problem, options,
                         std::move(rows), network);
}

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

ModelOrError LoadObjectiveModel(const v1::Task& task, const Site& site, Network& network) {
  // An objective stays that of its site when the run goes without another.
  ASSIGN_OR_RETURN(JobObjective job,
                   LoadObjective(task, site, network.site(), network.planned_agents()));
  return MakeObjectiveProblem(std::move(job), network);
}

}  // namespace dgdmax
