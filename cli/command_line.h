#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace dgdmax {

namespace v1 {
class Job;
}

// The words after the subcommand's name.
using Arguments = std::vector<std::string>;

// What Parse returns once it has printed the help. It ends the command as an error does, but the
// program then exits with 0.
inline absl::Status HelpShown() { return absl::CancelledError("the help was shown"); }

// One subcommand's flags. A target's value before Parse is its default.
class CommandLine {
 public:
  CommandLine(const std::string& command, const std::string& summary);
  ~CommandLine();

  // `flag` is the name and, but for a switch, the value's name: "--model FILE". A name without
  // dashes is a positional argument. A vector takes the flag any number of times.
  void Add(const std::string& flag, std::string* target, const std::string& help);
  void Add(const std::string& flag, std::vector<std::string>* target, const std::string& help);
  void Add(const std::string& flag, int64_t* target, const std::string& help);
  void Add(const std::string& flag, double* target, const std::string& help);
  void Add(const std::string& flag, bool* target, const std::string& help);
  // The same for a flag that must be given.
  void Require(const std::string& flag, auto* target, const std::string& help) {
    Add(flag, target, help);
    RequireLastFlag();
  }

  // Adds the positional JOB.yaml and a flag for every job key. Parse fills `job` from the file,
  // then from the flags, and validates it.
  void AddJob(v1::Job* job);
  // Adds the flags of some job keys only, and no job file. A name is a key, or a message's name
  // such as "DataOptions" for all of its keys.
  void AddJobKeys(v1::Job* job, const std::vector<std::string>& names);

  absl::Status Parse(const Arguments& arguments);

 private:
  class Parser;

  void RequireLastFlag();

  std::unique_ptr<Parser> parser_;
};

}  // namespace dgdmax
