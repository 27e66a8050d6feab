#include "agent/tables/formats/worksheet.h"

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "agent/tables/formats/xml.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// Far beyond Excel's own, which some programs exceed.
constexpr int64_t kMostSheetRows = int64_t{1} << 31;

// From 0, for a reference such as "AB12".
int64_t ColumnOfReference(std::string_view reference) {
  int64_t column = 0;
  for (size_t i = 0; i < reference.size() && absl::ascii_isalpha(reference[i]); ++i) {
    column =
        std::min(26 * column + absl::ascii_toupper(reference[i]) - 'A' + 1, kMaxTableColumns + 1);
  }
  return column - 1;
}

// Whether an element's text is part of a string, and not of its phonetic reading.
bool HoldsStringText(const XmlElement& element) {
  return element.name == "t" && element.parent != "rPh";
}

bool HoldsValue(const XmlElement& element) {
  return element.Is("v", "c") || HoldsStringText(element);
}

absl::Status AppendCellText(std::string_view piece, std::string& text) {
  if (text.size() + piece.size() > kMaxLineBytes) {
    return BadInput("a cell is longer than the limit of ", kMaxLineBytes >> 20, " MiB");
  }
  RETURN_IF_ERROR(MakeRoom(text, piece.size()));
  text += piece;
  return absl::OkStatus();
}

// Turns _x000D_ and the like into what they stand for.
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

class WorksheetReader {
 public:
  WorksheetReader(const CellContext& context, Expansion expansion)
      : context_(context), expansion_(std::move(expansion)) {}

  int64_t row() const { return row_.line; }

  absl::Status Read(ByteSource& xml) {
    const auto start = [this](const XmlElement& element) {
      if (element.Is("c", "row")) return StartCell(element);
      if (element.Is("f", "c")) cell_.has_formula = true;
      return element.Is("row", "sheetData") ? StartRow(element) : absl::OkStatus();
    };
    const auto end = [this](const XmlElement& element) {
      if (element.Is("c", "row")) return EndCell();
      return element.Is("row", "sheetData") ? EndRow() : absl::OkStatus();
    };
    const auto text = [this](const XmlElement& element, std::string_view piece) {
      return HoldsValue(element) ? AppendCellText(piece, text_) : absl::OkStatus();
    };
    return WalkXml(xml, {start, end, text});
  }

  // Makes all rows equally wide, and notes those between them as empty.
  absl::StatusOr<Worksheet> Finish() {
    if (ragged_.list.empty()) return Worksheet();
    const int32_t width = static_cast<int32_t>(typed_.size()) - first_column_;
    RETURN_IF_ERROR(
        expansion_.Add(ragged_.list.back().line * std::max<int64_t>(width, sizeof(int64_t))));
    Worksheet sheet{.typed = {typed_.begin() + first_column_, typed_.end()}};
    Records& records = sheet.records;
    RETURN_IF_ERROR(MakeRoom(records.text, ragged_.text.size() + ragged_.list.size() * width));
    RETURN_IF_ERROR(MakeRoom(records.empty_rows, ragged_.list.back().line - ragged_.list.size()));
    records.list = std::move(ragged_.list);
    int64_t line = 0;
    for (size_t i = 0; i < records.list.size(); ++i) {
      Record& record = records.list[i];
      while (++line < record.line) records.empty_rows.push_back(line);
      const int64_t begin = std::exchange(record.start, std::ssize(records.text)) + first_column_;
      const int64_t end =
          i + 1 < records.list.size() ? records.list[i + 1].start : std::ssize(ragged_.text);
      records.text.append(ragged_.text, begin, end - begin)
          .append(typed_.size() - record.cells, '\0');
      record.cells = width;
      record.used -= first_column_;
    }
    return sheet;
  }

 private:
  struct Cell {
    int64_t column = -1;
    std::string type;
    int64_t style = 0;
    bool has_formula = false;
  };

  absl::Status StartRow(const XmlElement& element) {
    const std::string_view given = element.Attribute("r");
    const int64_t line = given.empty() ? row_.line + 1 : ParseIndex(given);
    if (in_row_ || line <= row_.line || line > kMostSheetRows) {
      return BadInput("the next row of the sheet is out of order");
    }
    row_ = ragged_.Begin(line);
    in_row_ = true;
    cell_ = {};
    return absl::OkStatus();
  }

  absl::Status EndRow() {
    in_row_ = false;
    // Rows that are only formatted often fill a sheet to its end.
    if (row_.filled > 0) return ragged_.End(row_);
    ragged_.text.resize(row_.start);
    return absl::OkStatus();
  }

  absl::Status StartCell(const XmlElement& element) {
    const std::string_view given = element.Attribute("r");
    const int64_t column = given.empty() ? cell_.column + 1 : ColumnOfReference(given);
    if (!in_row_ || column <= cell_.column) return BadInput("a cell is out of order");
    const std::string_view style = element.Attribute("s");
    cell_ = {column, std::string(element.Attribute("t")), style.empty() ? 0 : ParseIndex(style)};
    text_.clear();
    return absl::OkStatus();
  }

  absl::Status EndCell() {
    if (text_.empty()) {
      if (!cell_.has_formula || cell_.type == "str") return absl::OkStatus();
      return BadInput("the formula in column ", cell_.column + 1,
                      " has no stored result; open the ", "workbook in a spreadsheet and save it");
    }
    ASSIGN_OR_RETURN(const bool typed, SpellValue());
    if (text_.empty()) return absl::OkStatus();
    if (!in_row_ || cell_.column < row_.cells) return BadInput("a cell is out of order");
    RETURN_IF_ERROR(expansion_.Add(cell_.column - row_.cells + std::ssize(text_)));
    while (row_.cells < cell_.column) RETURN_IF_ERROR(ragged_.AddCell("", row_));
    RETURN_IF_ERROR(ragged_.AddCell(text_, row_));
    typed_.resize(std::max<size_t>(typed_.size(), row_.cells));
    if (typed) typed_[cell_.column] = true;
    first_column_ = std::min(first_column_, row_.cells - 1);
    return absl::OkStatus();
  }

  // Replaces the stored text with what it stands for, and tells whether that is a number.
  absl::StatusOr<bool> SpellValue() {
    if (cell_.type == "s") {
      const std::optional<std::string_view> shared = context_.String(ParseIndex(text_));
      if (!shared) return BadInput("a cell refers to a text that the workbook does not have");
      text_ = *shared;
    } else if (cell_.type == "b") {
      text_ = text_ == "0" || text_ == "false" ? "FALSE" : "TRUE";
    } else if (!cell_.type.empty() && cell_.type != "n") {
      UnescapeCellText(text_);
    } else if (const std::optional<double> number = ParseNumber(text_)) {
      text_ = context_.Spell(*number, cell_.style);
      return true;
    }
    return false;
  }

  const CellContext& context_;
  Expansion expansion_;
  // Each row up to its last value.
  Records ragged_;
  std::vector<bool> typed_;
  int32_t first_column_ = kMaxTableColumns;
  Record row_;
  bool in_row_ = false;
  Cell cell_;
  std::string text_;
};

}  // namespace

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

std::string CellContext::Spell(double number, int64_t style) const {
  const bool known = style >= 0 && style < std::ssize(styles_);
  return SpellWorkbookNumber(number, known ? styles_[style] : Shown::kNumber, from_1904_);
}

int64_t ParseIndex(std::string_view text) {
  int64_t index = -1;
  const char* end = text.data() + text.size();
  return std::from_chars(text.data(), end, index).ptr == end ? std::max<int64_t>(index, -1) : -1;
}

absl::StatusOr<Worksheet> ReadWorksheet(const std::string& path, ByteSource& xml,
                                        const CellContext& context, Expansion expansion) {
  WorksheetReader reader(context, std::move(expansion));
  if (const absl::Status status = reader.Read(xml); !status.ok()) {
    return At(reader.row() == 0 ? path : absl::StrCat(path, ":", reader.row()), status);
  }
  return At(path, reader.Finish());
}

bool HasAnyValue(ByteSource& xml) {
  const auto text = [](const XmlElement& element, std::string_view) {
    return HoldsValue(element) ? absl::CancelledError() : absl::OkStatus();
  };
  return absl::IsCancelled(WalkXml(xml, {.text = text}));
}

}  // namespace dgdmax
