#include <csignal>
#include <cstdio>
#include <new>

#include "cli/commands.h"
#include "common/log.h"
#include "common/version.h"
#include "dgdmax/main.h"
#include "solve/local_sites.h"

namespace dgdmax {
namespace {

struct Command {
  const char* name;
  absl::StatusOr<int> (*run)(const Invocation&);
  const char* summary;
};

constexpr Command kCommands[] = {
    {"run", RunCommand, "Solve a job with all agents on this machine"},
    {"coordinator", CoordinatorCommand, "Drive a job whose agents are started elsewhere"},
    {"agent", AgentCommand, "Run one agent"},
    {"disclose", DiscloseCommand, "List what a job makes a site send, and try it on a policy"},
    {"predict", PredictCommand, "Apply a model to the rows of a file"},
    {"export", ExportCommand, "Write a model in LIBLINEAR's format"},
    {"split", SplitCommand, "Cut a data file into one for each agent"},
    {"sweep", SweepCommand, "Compare methods and steps on one problem"},
    {"check-gradient", CheckGradientCommand, "Test the derivatives of your own objective"},
    {"init", InitCommand, "Write a kit for each party: systemd, compose or Kubernetes"},
    {"keygen", KeygenCommand, "Make a party's own key, and a request for init to sign"},
    {"roster", RosterCommand, "Print the digest of a roster"},
    {"health", HealthCommand, "Probe a coordinator or an agent"},
};

void PrintUsage(FILE* stream) {
  std::fputs("Solves one minimax problem across parties that keep their data apart.\n\n", stream);
  std::fputs("Usage: dgdmax COMMAND [flags]\n\n", stream);
  for (const Command& command : kCommands) {
    std::fprintf(stream, "  %-16s%s\n", command.name, command.summary);
  }
  std::fputs("\n'dgdmax COMMAND --help' lists a command's flags.\n", stream);
}

absl::StatusOr<int> Dispatch(const std::string& name, const Invocation& invocation) {
  if (name == "--help" || name == "-h" || name == "help") {
    PrintUsage(stdout);
    return kExitDone;
  }
  if (name == kCutShardsCommand) {
    const absl::Status status = CutShardsAsChild(invocation.arguments);
    std::fputs(LocalMessage(status).c_str(), stdout);
    return status.ok() ? kExitDone : ExitStatusOf(status);
  }
  if (name == "--version") {
    std::printf("dgdmax %s\n", Version());
    return kExitDone;
  }
  for (const Command& command : kCommands) {
    if (name != command.name) continue;
    try {
      return command.run(invocation);
    } catch (const std::bad_alloc&) {
      return Failure("out of memory");
    }
  }
  return BadInput(Quoted(name), " is not a command; 'dgdmax --help' lists them");
}

}  // namespace

int Main(int argc, char** argv, const ObjectiveFactory& custom_objective) {
  if (argc < 2) {
    PrintUsage(stderr);
    return kExitBadInput;
  }
  // A file-size limit should be an error that names the file, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  const absl::StatusOr<int> exit_status =
      Dispatch(argv[1], {Arguments(argv + 2, argv + argc), custom_objective});
  if (exit_status.ok()) return *exit_status;
  if (exit_status.status() == HelpShown()) return kExitDone;
  Log(LogLevel::kError, LocalMessage(exit_status.status()));
  return ExitStatusOf(exit_status.status());
}

}  // namespace dgdmax
