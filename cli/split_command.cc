#include "absl/strings/str_format.h"
#include "agent/design/split_files.h"
#include "cli/commands.h"

namespace dgdmax {

absl::StatusOr<int> SplitCommand(const Invocation& invocation) {
  std::string out;
  bool overwrite = false;
  v1::Job job;
  CommandLine command_line("split",
                           "Cuts one data file, or the demo data, into a file for each agent, "
                           "dealing the rows as 'dgdmax run' does.");
  command_line.Require("--out DIR", &out,
                       "The folder for agent-0.csv or agent-0.libsvm, and so on");
  command_line.Add("--overwrite", &overwrite, "Replace the parts that are there");
  command_line.AddJobKeys(
      &job, {"data", "test", "agents", "split", "split_by", "seed", "label", "ignore", "format",
             "encoding", "separator", "decimal", "no_header", "header_line", "missing", "sheet"});
  RETURN_IF_ERROR(command_line.Parse(invocation.arguments));

  RETURN_IF_ERROR(
      SplitIntoFiles(job, out, overwrite, [](const std::string& path, const DataFile& part) {
        absl::PrintF("%s: %d rows%s\n", Printable(path), part.rows(),
                     part.site_name.empty() ? "" : " of " + Quoted(part.site_name));
      }));
  return kExitDone;
}

}  // namespace dgdmax
