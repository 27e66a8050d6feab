#include <algorithm>
#include <cstdio>

#include "cli/commands.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "solve/sweep/sweep.h"

namespace dgdmax {

absl::StatusOr<int> SweepCommand(const Invocation& invocation) {
  Arguments arguments = invocation.arguments;
  ASSIGN_OR_RETURN(std::vector<SweepGrid> grids, TakeSweepGrids(arguments));
  v1::Job base = PresetJob(invocation);
  base.mutable_run()->set_transport(v1::TRANSPORT_KIND_MEMORY);
  CommandLine line(
      "sweep",
      "Runs a grid of methods and steps on one problem, and writes sweep.csv and sweep.svg to "
      "--out. Give flags a list, as in --method gdmax,gda --eta-x auto,0.1,0.01; --and starts a "
      "further grid. Without a grid, it compares all methods but gdmax-newton on their automatic "
      "steps. --transport "
      "defaults to memory here.");
  line.AddJob(&base);
  RETURN_IF_ERROR(line.Parse(arguments));
  if (!base.run().has_out()) {
    return BadInput("--out DIR is required: it names the folder for the table and the plot");
  }
  if (const JobKey* method = FindJobKey("method"); grids.front().empty()) {
    std::vector<std::string> names = method->Choices();
    std::erase_if(names, [&](const std::string& name) {
      v1::Job job = base;
      // A matrix is summed only for a job that names such a method.
      return name == "auto" || name == ChoiceName(v1::METHOD_KIND_GDMAX_NEWTON) ||
             !method->Set(name, "", job).ok() || !CheckPromises(job).ok();
    });
    grids.front().push_back({method, names});
  }
  ASSIGN_OR_RETURN(const std::vector<SweepPoint> points, ExpandSweepGrids(grids, base));
  const SolveOptions options = CommandOptions(invocation);
  RETURN_IF_ERROR(CheckSweep(points, options));
  if (base.task().dry_run()) {
    for (const SweepPoint& point : points) std::printf("%s\n", point.name.c_str());
    return kExitDone;
  }

  ASSIGN_OR_RETURN(const std::vector<SweepRun> runs, RunSweep(points, SweptKeys(grids), options));
  const std::string out = Printable(base.run().out());
  std::printf("%s\nTable: %s/sweep.csv\nPlot:  %s/sweep.svg\n", SweepSummary(runs).c_str(),
              out.c_str(), out.c_str());
  if (options.should_stop()) return kExitStoppedEarly;
  const auto count = [&](Ending ending) {
    return std::ranges::count(runs, ending, &SweepRun::ending);
  };
  if (count(Ending::kRefused) == std::ssize(runs)) return BadInput(runs.front().message);
  if (count(Ending::kFailed) > 0) return Failure(count(Ending::kFailed), " of the runs failed");
  return kExitDone;
}

}  // namespace dgdmax
