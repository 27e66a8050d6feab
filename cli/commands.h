#pragma once

#include "cli/command_line.h"
#include "dgdmax/solve.h"
#include "proto/job.pb.h"

namespace dgdmax {

// What a subcommand is called with.
struct Invocation {
  Arguments arguments;
  // Set in a program that brings its own objective.
  ObjectiveFactory custom_objective;
};

// The job before its file and flags are read.
v1::Job PresetJob(const Invocation& invocation);

// Agents are copies of this program, and SIGINT, SIGTERM and SIGHUP stop the run at its next check.
SolveOptions CommandOptions(const Invocation& invocation);

// Each subcommand returns its exit status, or an error for Main to print.
absl::StatusOr<int> DiscloseCommand(const Invocation& invocation);
absl::StatusOr<int> KeygenCommand(const Invocation& invocation);
absl::StatusOr<int> RosterCommand(const Invocation& invocation);
absl::StatusOr<int> HealthCommand(const Invocation& invocation);
absl::StatusOr<int> InitCommand(const Invocation& invocation);
absl::StatusOr<int> PredictCommand(const Invocation& invocation);
absl::StatusOr<int> ExportCommand(const Invocation& invocation);
absl::StatusOr<int> SplitCommand(const Invocation& invocation);
absl::StatusOr<int> SweepCommand(const Invocation& invocation);
absl::StatusOr<int> CheckGradientCommand(const Invocation& invocation);
absl::StatusOr<int> RunCommand(const Invocation& invocation);
absl::StatusOr<int> CoordinatorCommand(const Invocation& invocation);
absl::StatusOr<int> AgentCommand(const Invocation& invocation);

}  // namespace dgdmax
