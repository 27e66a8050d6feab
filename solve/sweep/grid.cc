#include "solve/sweep/grid.h"

#include <algorithm>
#include <array>
#include <functional>
#include <set>
#include <string_view>

#include "absl/strings/str_split.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/job/scopes.h"

namespace dgdmax {
namespace {

constexpr size_t kMostSweepPoints = 10000;

// Keys that only some methods take, in the order in which they depend on each other.
constexpr std::array<std::string_view, 13> kMethodKeys = {
    "method", "dual",       "steps",         "eta_x",       "eta_lambda",
    "eta_y",  "lipschitz",  "mixing_rounds", "lower_bound", "inner_schedule",
    "metric", "batch_size", "estimator"};

bool IsTaskChoice(const JobKey& key) {
  return !key.is_text() && !key.is_switch() && key.is_of_task() && !key.facts().free_on_resume();
}

const JobKey* KeyOfFlag(const std::string& flag) {
  const auto key = std::ranges::find(JobKeys(), flag, &JobKey::flag);
  return key != JobKeys().end() && IsTaskChoice(*key) ? &*key : nullptr;
}

void AddToAxis(const JobKey* key, const std::string& list, SweepGrid& grid) {
  auto axis = std::ranges::find(grid, key, &SweepAxis::key);
  if (axis == grid.end()) axis = grid.insert(axis, {key, {}});
  for (const absl::string_view value : absl::StrSplit(list, ',')) axis->values.emplace_back(value);
}

absl::StatusOr<std::vector<v1::Job>> Combinations(const SweepGrid& grid, const v1::Job& base) {
  std::vector<v1::Job> jobs = {base};
  for (const auto& [key, values] : grid) {
    if (jobs.size() * values.size() > kMostSweepPoints) {
      return BadInput("the grid has more than ", kMostSweepPoints, " points");
    }
    std::vector<v1::Job> wider;
    for (const v1::Job& job : jobs) {
      for (const std::string& value : values) {
        v1::Job& point = wider.emplace_back(job);
        key->Clear(point);
        if (value == "auto") continue;
        // A flag overrides the job file, and the keys there that exclude it.
        const JobKey* rival = FindRival(*key, point);
        if (rival != nullptr && std::ranges::count(grid, rival, &SweepAxis::key) == 0) {
          rival->Clear(point);
        }
        RETURN_IF_ERROR(key->Set(value, key->flag(), point));
      }
    }
    jobs = std::move(wider);
  }
  return jobs;
}

void DropUnusedKeys(const SweepGrid& grid, v1::Job& job) {
  for (const std::string_view name : kMethodKeys) {
    const JobKey& key = *FindJobKey(name);
    if (!KeyApplies(key, job)) key.Clear(job);
    // Where the theory's steps meet given ones, that point of the grid is the theory's.
    const JobKey* rival = FindRival(key, job);
    if (rival != nullptr && rival->name() == "steps") key.Clear(job);
  }
  for (const SweepAxis& axis : grid) {
    if (!KeyApplies(*axis.key, job)) axis.key->Clear(job);
  }
}

absl::Status CheckAxesAreUsed(const SweepGrid& grid, const std::vector<v1::Job>& jobs) {
  for (const auto& [key, values] : grid) {
    const bool gives_values = std::ranges::count(values, "auto") < std::ssize(values);
    if (gives_values && std::ranges::none_of(jobs, std::bind_front(&JobKey::IsSet, key))) {
      return BadInput(key->flag(), " has no effect on any run of its grid",
                      key->name() == "eta_lambda" ? ": it needs --eta-x and a shared dual" : "");
    }
  }
  return absl::OkStatus();
}

SweepPoint NamedPoint(const v1::Job& job, const std::vector<const JobKey*>& keys) {
  SweepPoint point = {.name = ChoiceName(job.task().method().method()), .job = job};
  point.family = point.name;
  for (const JobKey* key : keys) {
    if (key->name() == "method" || !key->IsSet(job)) continue;
    const std::string setting = absl::StrCat(" ", key->name(), "=", key->Values(job).front());
    point.name += setting;
    if (!key->name().starts_with("eta_")) point.family += setting;
  }
  if (job.task().method().has_eta_x()) {
    point.family += " fixed";
  } else if (job.task().method().steps() == v1::STEPS_AUTO) {
    point.name += " automatic";
  }
  return point;
}

}  // namespace

absl::StatusOr<std::vector<SweepGrid>> TakeSweepGrids(std::vector<std::string>& arguments) {
  std::vector<SweepGrid> grids(1);
  std::vector<std::string> others;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const std::string& word = arguments[i];
    if (word == "--and") {
      grids.emplace_back();
      continue;
    }
    const size_t equals = word.find('=');
    const JobKey* key = KeyOfFlag(word.substr(0, equals));
    const bool joined = equals != std::string::npos;
    const std::string list = joined                     ? word.substr(equals + 1)
                             : i + 1 < arguments.size() ? arguments[i + 1]
                                                        : "";
    if (key == nullptr || list.empty() ||
        (std::ranges::count(kMethodKeys, key->name()) == 0 && list.find(',') == list.npos)) {
      others.push_back(word);
      continue;
    }
    AddToAxis(key, list, grids.back());
    if (!joined) ++i;
  }
  if (grids.size() > 1 && std::ranges::any_of(grids, &SweepGrid::empty)) {
    return BadInput(
        "--and must stand between two grids, such as --method gda --and --method dream");
  }
  arguments = std::move(others);
  return grids;
}

absl::StatusOr<std::vector<SweepPoint>> ExpandSweepGrids(const std::vector<SweepGrid>& grids,
                                                         const v1::Job& base) {
  const std::vector<const JobKey*> keys = SweptKeys(grids);
  std::vector<SweepPoint> points;
  std::set<std::string> names;
  for (const SweepGrid& grid : grids) {
    ASSIGN_OR_RETURN(std::vector<v1::Job> jobs, Combinations(grid, base));
    for (v1::Job& job : jobs) DropUnusedKeys(grid, job);
    RETURN_IF_ERROR(CheckAxesAreUsed(grid, jobs));
    for (const v1::Job& job : jobs) {
      SweepPoint point = NamedPoint(job, keys);
      RETURN_IF_ERROR(At(point.name, ValidateJob(job)));
      if (names.insert(point.name).second) points.push_back(std::move(point));
    }
  }
  return points;
}

std::vector<const JobKey*> SweptKeys(const std::vector<SweepGrid>& grids) {
  std::vector<const JobKey*> keys = {FindJobKey("method")};
  for (const SweepGrid& grid : grids) {
    for (const SweepAxis& axis : grid) {
      if (std::ranges::count(keys, axis.key) == 0) keys.push_back(axis.key);
    }
  }
  return keys;
}

}  // namespace dgdmax
