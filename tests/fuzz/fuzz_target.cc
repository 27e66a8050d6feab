// All targets share one program, which saves a link for each. DGDMAX_FUZZ_TARGET picks one, and its
// seeds are written to the folder DGDMAX_FUZZ_SEEDS. With no target, the names are listed.

#include "tests/fuzz/fuzz_target.h"

#include <sys/mman.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <map>

#include "common/files.h"
#include "common/job/job.h"
#include "common/log.h"

namespace dgdmax {
namespace {

FuzzTarget ChooseTarget() {
  std::vector<FuzzTarget> targets = ParserTargets();
  for (FuzzTarget& target : FormatTargets()) targets.push_back(std::move(target));
  for (FuzzTarget& target : MessageTargets()) targets.push_back(std::move(target));
  const char* name = std::getenv("DGDMAX_FUZZ_TARGET");
  for (const FuzzTarget& target : targets) {
    if (name != nullptr && target.name == name) return target;
  }
  for (const FuzzTarget& target : targets) std::puts(target.name.c_str());
  std::exit(name == nullptr ? 0 : 2);
}

const FuzzTarget& ChosenTarget() {
  static const FuzzTarget target = ChooseTarget();
  return target;
}

void WriteSeeds(const FuzzTarget& target, const char* folder) {
  int count = 0;
  for (const std::string& seed : target.seeds()) {
    DGDMAX_CHECK(WriteFileAtomically(absl::StrCat(folder, "/seed-", count++), seed).ok());
  }
}

}  // namespace

std::string FileInMemory(int slot, std::string_view content) {
  static std::map<int, int> files;
  if (!files.contains(slot)) files[slot] = memfd_create("input", 0);
  const int file = files[slot];
  DGDMAX_CHECK(ftruncate(file, 0) == 0 && lseek(file, 0, SEEK_SET) == 0);
  DGDMAX_CHECK(WriteAll(file, content, "input").ok());
  return absl::StrCat("/proc/self/fd/", file);
}

const v1::Job& TakeJob(const std::vector<v1::Job>& jobs, std::string_view& input) {
  if (input.empty()) return jobs.front();
  const size_t choice = static_cast<unsigned char>(input.front()) % jobs.size();
  input.remove_prefix(1);
  return jobs[choice];
}

std::vector<v1::Job> JobsFromYaml(const std::vector<std::string>& texts) {
  std::vector<v1::Job> jobs;
  jobs.reserve(texts.size());
  for (const std::string& text : texts) {
    jobs.push_back(ParseJobFile(text, "job").value());
    DGDMAX_CHECK(ValidateJob(jobs.back()).ok());
  }
  return jobs;
}

}  // namespace dgdmax

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  dgdmax::SetLogLevel(dgdmax::LogLevel::kOff);
  // `ulimit -S -t` then ends a campaign by its CPU time. SIGUSR1 asks libFuzzer to finish.
  std::signal(SIGXCPU, [](int) { std::raise(SIGUSR1); });
  const dgdmax::FuzzTarget& target = dgdmax::ChosenTarget();
  if (const char* folder = std::getenv("DGDMAX_FUZZ_SEEDS")) dgdmax::WriteSeeds(target, folder);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  dgdmax::ChosenTarget().run({reinterpret_cast<const char*>(data), size});
  return 0;
}
