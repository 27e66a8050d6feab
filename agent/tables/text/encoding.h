#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "agent/tables/text/byte_source.h"
#include "common/base/status.h"

namespace dgdmax {

// Drops a byte-order mark and turns UTF-16 or UTF-32 into UTF-8. Other bytes pass as they are.
absl::StatusOr<std::unique_ptr<ByteSource>> DecodeUnicode(std::unique_ptr<ByteSource> source);

absl::Status CheckEncodingName(const std::string& encoding);

// Makes the text of the file `path` valid UTF-8. Text that is not is read in `encoding`. If that is
// empty, lines that look Western European are read as windows-1252, with a warning.
absl::Status DecodeCodePage(const std::string& path, const std::string& encoding, std::string& text,
                            std::vector<std::string>& warnings);

// The same, piece by piece.
class Converter;
class CodePageDecoder {
 public:
  CodePageDecoder(std::string path, std::string encoding, std::vector<std::string>& warnings);
  ~CodePageDecoder();

  absl::Status Append(std::string_view text, int64_t line, std::string& decoded);

 private:
  const std::string path_;
  const std::string encoding_;
  std::vector<std::string>& warnings_;
  std::unique_ptr<Converter> converter_;
  bool warned_ = false;
};

bool IsUtf8(std::string_view text);

// The text with accents composed, and unusual spaces, digits and minus signs made ASCII.
std::string NormalizeUnicode(std::string_view text);

// The text without what names may differ in: letter case, Unicode form and runs of spaces.
std::string FoldName(std::string_view text);

}  // namespace dgdmax
