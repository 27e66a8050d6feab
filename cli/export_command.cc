#include <unistd.h>

#include <filesystem>

#include "agent/design/liblinear.h"
#include "cli/commands.h"
#include "common/files.h"

namespace dgdmax {

absl::StatusOr<int> ExportCommand(const Invocation& invocation) {
  std::string model_path;
  std::string data_path;
  std::string out;
  std::string format = "liblinear";
  bool overwrite = false;
  v1::Job job;
  CommandLine command_line("export", "Writes a model in LIBLINEAR's format.");
  command_line.Require("--model FILE", &model_path, "The model.json of a run");
  command_line.Add("--out FILE", &out, "Where to write (default: standard output)");
  command_line.Add("--overwrite", &overwrite, "Replace that file if it exists");
  command_line.Add("--format NAME", &format, "The format; liblinear is the only one");
  command_line.Add("--data FILE", &data_path,
                   "Write these rows instead, as the exported model needs them");
  command_line.AddJobKeys(&job, SpellingKeys());
  RETURN_IF_ERROR(command_line.Parse(invocation.arguments));
  if (format != "liblinear") return BadInput("--format ", Quoted(format), " is not liblinear");
  std::error_code ignored;
  if (std::filesystem::exists(out, ignored)) {
    if (!std::filesystem::is_regular_file(out, ignored)) return BadInput(out, " is no plain file");
    if (!overwrite) return BadInput(out, " exists; --overwrite replaces it");
  }

  ASSIGN_OR_RETURN(const v1::Model model, ReadLinearModel(model_path));
  ASSIGN_OR_RETURN(const std::string text, ExportToLiblinear(model, data_path, job));
  RETURN_IF_ERROR(out.empty() ? WriteAll(STDOUT_FILENO, text, "standard output")
                              : WriteFileAtomically(out, text));
  return kExitDone;
}

}  // namespace dgdmax
