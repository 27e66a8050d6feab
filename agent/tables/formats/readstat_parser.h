#pragma once

#include <readstat.h>

#include <functional>
#include <string>
#include <string_view>

#include "common/base/status.h"

namespace dgdmax {

// ReadStat's events. An error of one of these ends the parse.
struct ReadStatVisitor {
  std::function<absl::Status(readstat_variable_t*, const std::string& label_set)> variable;
  std::function<absl::Status(readstat_variable_t*, readstat_value_t)> value;
  std::function<absl::Status(const std::string& label_set, readstat_value_t, const char* label)>
      label;
  std::function<void(readstat_variable_t*)> weight = [](readstat_variable_t*) {};
};

struct ReadStatInput {
  // Such as readstat_parse_dta.
  readstat_error_t (*parse)(readstat_parser_t*, const char*, void*);
  // Such as "a Stata file".
  const char* kind;
  // If not, its text comes as it is stored.
  bool names_its_encoding = true;
};

// Parses a file in memory, and returns the number of rows that it claims, or -1 if it does not say.
absl::StatusOr<int64_t> ParseWithReadStat(const ReadStatInput& input, const std::string& path,
                                          std::string_view bytes, const ReadStatVisitor& visitor);

}  // namespace dgdmax
