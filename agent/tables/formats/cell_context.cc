#include "agent/tables/formats/cell_context.h"

#include <algorithm>
#include <charconv>
#include <map>

#include "absl/strings/ascii.h"
#include "agent/tables/formats/times.h"
#include "agent/tables/limits.h"

namespace dgdmax {

absl::Status CellContext::ReadStrings(ByteSource& xml) {
  std::string string;
  const auto end = [&](const XmlElement& element) {
    if (!element.Is("si", "sst")) return absl::OkStatus();
    UnescapeCellText(string);
    RETURN_IF_ERROR(MakeRoom(strings_, string.size()));
    RETURN_IF_ERROR(MakeRoom(string_ends_, 1));
    strings_ += string;
    string_ends_.push_back(strings_.size());
    string.clear();
    return absl::OkStatus();
  };
  const auto text = [&](const XmlElement& element, std::string_view piece) {
    return HoldsStringText(element) ? AppendCellText(piece, string) : absl::OkStatus();
  };
  return WalkXml(xml, {.end = end, .text = text});
}

absl::Status CellContext::ReadStyles(ByteSource& xml) {
  std::map<int64_t, Shown> own_formats;
  const auto start = [&](const XmlElement& element) {
    const int64_t id = ParseIndex(element.Attribute("numFmtId"));
    if (element.Is("numFmt", "numFmts"))
      own_formats[id] = ShownByCode(element.Attribute("formatCode"));
    if (!element.Is("xf", "cellXfs")) return absl::OkStatus();
    RETURN_IF_ERROR(MakeRoom(styles_, 1));
    styles_.push_back(own_formats.contains(id) ? own_formats[id] : ShownByBuiltIn(id));
    return absl::OkStatus();
  };
  return WalkXml(xml, {.start = start});
}

std::optional<std::string_view> CellContext::String(int64_t index) const {
  if (index < 0 || index >= std::ssize(string_ends_)) return std::nullopt;
  const size_t begin = index == 0 ? 0 : string_ends_[index - 1];
  return std::string_view{strings_}.substr(begin, string_ends_[index] - begin);
}

std::optional<std::string> CellContext::TimeText(double number, int64_t style) const {
  if (style < 0 || style >= std::ssize(styles_) || styles_[style] == Shown::kNumber)
    return std::nullopt;
  if (styles_[style] == Shown::kClock) return ClockText(number * kSecondsPerDay);
  return DateText((number - first_day_of_1970_) * kSecondsPerDay);
}

// The ids of ECMA-376, with those of East Asian and Thai calendars.
CellContext::Shown CellContext::ShownByBuiltIn(int64_t id) {
  const auto within = [id](int first, int last) { return id >= first && id <= last; };
  if (within(18, 21) || within(45, 47)) return Shown::kClock;
  const bool date = within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81);
  return date ? Shown::kDate : Shown::kNumber;
}

CellContext::Shown CellContext::ShownByCode(std::string_view code) {
  std::string letters;
  for (size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '"' || code[i] == '[') {
      // Literal text, or a colour, condition or currency.
      i = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
    } else if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
      ++i;
    } else {
      letters += absl::ascii_tolower(code[i]);
    }
  }
  const auto has = [&](const char* any) { return letters.find_first_of(any) != letters.npos; };
  // Such as 0.0 days, or LibreOffice's "Standard".
  if ((has("0#?") && !has(":")) || has("nl")) return Shown::kNumber;
  if (has("yd")) return Shown::kDate;
  if (has("hs:")) return Shown::kClock;
  return has("m") ? Shown::kDate : Shown::kNumber;
}

bool HoldsStringText(const XmlElement& element) {
  return element.name == "t" && element.parent != "rPh";
}

absl::Status AppendCellText(std::string_view piece, std::string& text) {
  if (text.size() + piece.size() > kMaxLineBytes) {
    return BadInput("a cell is longer than the limit of ", kMaxLineBytes >> 20, " MiB");
  }
  RETURN_IF_ERROR(MakeRoom(text, piece.size()));
  text += piece;
  return absl::OkStatus();
}

void UnescapeCellText(std::string& text) {
  constexpr size_t kLength = sizeof "_x000D_" - 1;
  size_t kept = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    char byte = text[i];
    const std::string_view escape = std::string_view{text}.substr(i, kLength);
    if (byte == '_' && escape.size() == kLength && escape.starts_with("_x00") &&
        escape.back() == '_') {
      unsigned code = 0;
      const char* end = std::from_chars(&escape[4], &escape[6], code, 16).ptr;
      if (end == &escape[6] && code < 0x80) {
        byte = static_cast<char>(code);
        i += kLength - 1;
      }
    }
    text[kept++] = byte;
  }
  text.resize(kept);
}

int64_t ParseIndex(std::string_view text) {
  int64_t index = -1;
  const char* end = text.data() + text.size();
  return std::from_chars(text.data(), end, index).ptr == end ? std::max<int64_t>(index, -1) : -1;
}

}  // namespace dgdmax
