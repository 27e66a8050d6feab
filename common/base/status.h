#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

#define DGDMAX_CONCAT_INNER(a, b) a##b
#define DGDMAX_CONCAT(a, b) DGDMAX_CONCAT_INNER(a, b)

#define RETURN_IF_ERROR(expression)                                            \
  do {                                                                         \
    if (absl::Status returned = (expression); !returned.ok()) return returned; \
  } while (false)

#define DGDMAX_ASSIGN_OR_RETURN(result, target, expression) \
  auto result = (expression);                               \
  if (!result.ok()) return std::move(result).status();      \
  target = *std::move(result)

#define ASSIGN_OR_RETURN(target, expression) \
  DGDMAX_ASSIGN_OR_RETURN(DGDMAX_CONCAT(result_at_, __COUNTER__), target, expression)

// For what only a bug can cause. It is on in every build.
#define DGDMAX_CHECK(condition) \
  ((condition) ? void() : ::dgdmax::FailCheck(#condition, __FILE__, __LINE__))

namespace dgdmax {

[[noreturn]] void FailCheck(const char* condition, const char* file, int line);

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitStoppedEarly = 3;

inline int ExitStatusOf(const absl::Status& error) {
  return absl::IsInvalidArgument(error) ? kExitBadInput : kExitFailed;
}

// Bad usage or input, which ends the program with exit status 2.
template <typename... Parts>
absl::Status BadInput(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// A number that is no longer finite, which ends the run with the status "diverged".
template <typename... Parts>
absl::Status Diverged(const Parts&... parts) {
  return absl::OutOfRangeError(absl::StrCat(parts...));
}

inline bool IsDiverged(const absl::Status& status) { return absl::IsOutOfRange(status); }

// Any other failure while running, which ends the program with exit status 1.
template <typename... Parts>
absl::Status Failure(const Parts&... parts) {
  return absl::InternalError(absl::StrCat(parts...));
}

// Puts "`place`: " in front of an error's message.
absl::Status At(const std::string& place, const absl::Status& status);
template <typename Value>
absl::StatusOr<Value> At(const std::string& place, absl::StatusOr<Value> result) {
  if (!result.ok()) return At(place, result.status());
  return result;
}

// Attaches text, such as a cell's content, that stays on this machine: the coordinator is sent
// only the status's message.
absl::Status WithPrivateDetail(absl::Status status, const std::string& detail);

// Empty if there is none.
std::string PrivateDetailOf(const absl::Status& status);

// The message with its private detail, for this machine's own log.
std::string LocalMessage(const absl::Status& status);

// Users' text in quotes for a message: shortened, with control characters and bad UTF-8 escaped.
std::string Quoted(std::string_view text);

// The text with control characters and bad UTF-8 escaped, safe for a terminal and a proto string.
std::string Printable(std::string_view text);

}  // namespace dgdmax
