#include "common/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <unistd.h>

#include <atomic>
#include <memory>

#include "common/base/status.h"

namespace dgdmax {
namespace {

std::atomic<LogLevel> least_level = LogLevel::kInfo;
std::atomic<int> quiet_scopes = 0;

spdlog::logger& Logger() {
  static spdlog::logger* const logger = [] {
    auto* made = new spdlog::logger("dgdmax", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    // On a terminal, a line first erases the live progress line.
    made->set_pattern(isatty(STDERR_FILENO) ? "\r\033[K%v" : "%Y-%m-%d %H:%M:%S.%e %v");
    return made;
  }();
  return *logger;
}

}  // namespace

void SetLogLevel(LogLevel level) { least_level = level; }

QuietLog::QuietLog(bool active) : active_(active) { quiet_scopes += active_; }
QuietLog::~QuietLog() { quiet_scopes -= active_; }

void Log(LogLevel level, const std::string& line) {
  if (level < least_level || (quiet_scopes > 0 && level < LogLevel::kError)) return;
  constexpr const char* kPrefixes[] = {"", "warning: ", "error: ", ""};
  const std::string text = kPrefixes[static_cast<int>(level)] + Printable(line);
  Logger().log(spdlog::level::info, spdlog::string_view_t(text));
}

}  // namespace dgdmax
