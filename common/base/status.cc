#include "common/base/status.h"

#include <utf8proc.h>

#include <cstdio>
#include <cstdlib>

#include "absl/strings/cord.h"

namespace dgdmax {
namespace {

constexpr char kPrivateDetail[] = "dgdmax/private-detail";

// The length of the printable character at the start of `text`, or 0 if there is none.
size_t PrintableLength(std::string_view text) {
  utf8proc_int32_t character = 0;
  const auto length =
      utf8proc_iterate(reinterpret_cast<const uint8_t*>(text.data()), text.size(), &character);
  return length > 0 && utf8proc_category(character) != UTF8PROC_CATEGORY_CC ? length : 0;
}

}  // namespace

void FailCheck(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "dgdmax: bug at %s:%d: %s does not hold\n", file, line, condition);
  std::abort();
}

absl::Status At(const std::string& place, const absl::Status& status) {
  if (status.ok()) return status;
  absl::Status placed(status.code(), absl::StrCat(place, ": ", status.message()));
  if (auto detail = status.GetPayload(kPrivateDetail)) placed.SetPayload(kPrivateDetail, *detail);
  return placed;
}

absl::Status WithPrivateDetail(absl::Status status, const std::string& detail) {
  status.SetPayload(kPrivateDetail, absl::Cord(detail));
  return status;
}

std::string PrivateDetailOf(const absl::Status& status) {
  return std::string(status.GetPayload(kPrivateDetail).value_or(absl::Cord()));
}

std::string LocalMessage(const absl::Status& status) {
  const std::string detail = PrivateDetailOf(status);
  if (detail.empty()) return std::string(status.message());
  return absl::StrCat(status.message(), " (", detail, ")");
}

std::string Quoted(std::string_view text) {
  constexpr size_t kLongest = 80;
  if (text.size() <= kLongest) return absl::StrCat("'", Printable(text), "'");
  return absl::StrCat("'", Printable(text.substr(0, kLongest)), "...'");
}

std::string Printable(std::string_view text) {
  std::string printable;
  while (!text.empty()) {
    const size_t length = PrintableLength(text);
    if (length == 0) {
      absl::StrAppend(&printable, "\\x",
                      absl::Hex(static_cast<unsigned char>(text[0]), absl::kZeroPad2));
    }
    printable.append(text.substr(0, length));
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return printable;
}

}  // namespace dgdmax
