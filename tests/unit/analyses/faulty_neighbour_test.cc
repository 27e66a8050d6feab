// Numbers from a neighbour that would lead out of bounds, as fuzzing found.

#include <gmock/gmock.h>

#include "agent/analyses/admission.h"
#include "agent/analyses/solver.h"
#include "common/job/job.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

struct FaultyCase {
  const char* job;
  const char* rows;
  Damage damage;
  const char* error;
};

absl::Status SolveBesideNeighbour(const FaultyCase& faulty, const std::optional<Damage>& damage) {
  constexpr int kRoundsToRestart = 100;
  const v1::Task task = ParseJobFile(faulty.job, "job").value().task();
  const TemporaryFolder folder;
  const Site site{.data = {folder.Write("rows", faulty.rows)}};
  const auto agent = [&](Network& network) -> absl::Status {
    ASSIGN_OR_RETURN(DataFile rows, AdmitRows(Compile(task), site));
    ASSIGN_OR_RETURN(const auto solver, MakeSolver(Compile(task), site, std::move(rows), network));
    RETURN_IF_ERROR(solver->Start());
    for (int round = 0; round < kRoundsToRestart; ++round) RETURN_IF_ERROR(solver->Round(round));
    return absl::OkStatus();
  };
  return RunAgents(NamedTopology("line", 2), agent, /*threads=*/1, damage);
}

TEST(FaultyNeighbour, WrongCountsAreRefusedByName) {
  const char* sparse = "1 1:1 3:2\n0 2:1\n1 1:-1\n0 3:0.5\n";
  const char* table = "x,ward,y\n1,a,0\n2,b,1\n4,a,1\n3,b,0\n";
  const char* by_ward = "{problem: group-dro, group: ward}";
  const FaultyCase cases[] = {
      {"", sparse, {Purpose::kLargestIndex, 0, /*replaces=*/1}, "wrong largest index"},
      {"", sparse, {Purpose::kSiteRows, 3, /*replaces=*/4}, "wrong count of rows"},
      {"", sparse, {Purpose::kSiteRows, -1e300, /*replaces=*/4}, "wrong count of rows"},
      {by_ward, table, {Purpose::kGroupNames, 0, /*replaces=*/4}, "wrong count of a group's rows"},
      {by_ward, table, {Purpose::kGroupRows, 0}, "wrong count of a group's rows"},
      {"", sparse, {Purpose::kTrialPoint, 1e9}, "unknown outcome of the search"},
  };
  for (const FaultyCase& faulty : cases) {
    EXPECT_OK(SolveBesideNeighbour(faulty, std::nullopt));
    EXPECT_THAT(SolveBesideNeighbour(faulty, faulty.damage).ToString(),
                testing::HasSubstr(faulty.error));
  }
}

}  // namespace
}  // namespace dgdmax
