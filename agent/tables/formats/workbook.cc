#include <filesystem>
#include <map>
#include <utility>

#include "agent/tables/csv/layout.h"
#include "agent/tables/formats/readers.h"
#include "agent/tables/formats/worksheet.h"
#include "agent/tables/formats/xml.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

// Of sheets, and of a part's links to others.
constexpr size_t kMostWorkbookParts = 100'000;

// The parts of an Office document that one part links to.
struct PartLinks {
  // By the last word of the link's type, such as "styles".
  std::map<std::string, std::string> by_type;
  // Worksheets by the link's id.
  std::map<std::string, std::string> sheets;
};

class Workbook {
 public:
  explicit Workbook(const Archive& parts) : parts_(parts) {}

  // The XML of the sheet that the options choose.
  absl::StatusOr<std::unique_ptr<ByteSource>> OpenSheet(const v1::DataOptions& options) {
    RETURN_IF_ERROR(Open());
    if (!options.has_sheet()) return Read(sheet_parts_[0]);
    constexpr size_t kMostShown = 20;
    const std::string wanted = FoldName(options.sheet());
    for (size_t i = 0; i < sheet_names_.size(); ++i) {
      if (FoldName(sheet_names_[i]) == wanted) return Read(sheet_parts_[i]);
    }
    const int64_t position = ParseIndex(wanted);
    if (position >= 1 && position <= std::ssize(sheet_parts_))
      return Read(sheet_parts_[position - 1]);
    return WithPrivateDetail(
        BadInput("--sheet ", Quoted(options.sheet()), " is no visible sheet's name, ",
                 "nor a position from 1 to ", sheet_names_.size()),
        "the sheets are " + QuotedList(sheet_names_, kMostShown));
  }

  const CellContext& context() const { return context_; }

  // New workbooks often come with empty sheets.
  bool HasLaterValues() const {
    constexpr size_t kMostTried = 4;
    for (size_t i = 1; i < sheet_parts_.size(); ++i) {
      const absl::StatusOr<std::unique_ptr<ByteSource>> xml = Read(sheet_parts_[i]);
      if (i == kMostTried || (xml.ok() && HasAnyValue(**xml))) return true;
    }
    return false;
  }

 private:
  absl::Status Open() {
    ASSIGN_OR_RETURN(PartLinks top, ReadLinks(""));
    const std::string& main = top.by_type["officeDocument"];
    if (main.ends_with(".bin")) return BadInput("it is an .xlsb workbook; save it as .xlsx or CSV");
    ASSIGN_OR_RETURN(PartLinks links, ReadLinks(main));
    RETURN_IF_ERROR(ReadSheets(main, links));
    if (sheet_parts_.empty()) return BadInput("it is an Office document with no visible worksheet");
    if (const auto strings = links.by_type.find("sharedStrings"); strings != links.by_type.end()) {
      ASSIGN_OR_RETURN(const auto xml, Read(strings->second));
      RETURN_IF_ERROR(context_.ReadStrings(*xml));
    }
    if (!links.by_type.contains("styles")) return absl::OkStatus();
    ASSIGN_OR_RETURN(const auto xml, Read(links.by_type["styles"]));
    return context_.ReadStyles(*xml);
  }

  absl::StatusOr<std::unique_ptr<ByteSource>> Read(const std::string& part) const {
    if (const Archive::Member* member = parts_.Find(part)) return parts_.Read(*member);
    return WithPrivateDetail(BadInput("it is a workbook that lacks one of its parts"),
                             Quoted(part));
  }

  absl::StatusOr<PartLinks> ReadLinks(const std::filesystem::path& part) const {
    const std::filesystem::path folder = part.parent_path();
    ASSIGN_OR_RETURN(const auto xml, Read(folder / "_rels" / (part.filename().string() + ".rels")));
    PartLinks links;
    const auto start = [&](const XmlElement& element) {
      constexpr size_t kLongestTarget = 1000;
      const std::string_view given = element.Attribute("Target");
      if (element.name != "Relationship" || given.size() > kLongestTarget) return absl::OkStatus();
      if (links.by_type.size() + links.sheets.size() > kMostWorkbookParts) return TooManyParts();
      const std::string target = (folder / given).lexically_normal().relative_path();
      std::string_view type = element.Attribute("Type");
      type.remove_prefix(type.rfind('/') + 1);
      links.by_type.emplace(type, target);
      if (type == "worksheet") links.sheets.emplace(element.Attribute("Id"), target);
      return absl::OkStatus();
    };
    RETURN_IF_ERROR(WalkXml(*xml, {.start = start}));
    return links;
  }

  // Hidden sheets are left out, since the owner may not know what they hold.
  absl::Status ReadSheets(const std::string& main, const PartLinks& links) {
    const auto start = [&](const XmlElement& element) {
      const std::string_view from_1904 = element.Attribute("date1904");
      if (from_1904 == "1" || from_1904 == "true") context_.CountDaysFrom1904();
      if (!element.Is("sheet", "sheets")) return absl::OkStatus();
      const std::string_view state = element.Attribute("state");
      const auto part = links.sheets.find(std::string(element.Attribute("id")));
      if (part == links.sheets.end() || (!state.empty() && state != "visible"))
        return absl::OkStatus();
      sheet_names_.emplace_back(element.Attribute("name"));
      sheet_parts_.push_back(part->second);
      return sheet_parts_.size() > kMostWorkbookParts ? TooManyParts() : absl::OkStatus();
    };
    ASSIGN_OR_RETURN(const auto xml, Read(main));
    return WalkXml(*xml, {.start = start});
  }

  static absl::Status TooManyParts() {
    return BadInput("the workbook has more than the limit of ", kMostWorkbookParts, " parts");
  }

  const Archive& parts_;
  // Of the visible sheets, in their order.
  std::vector<std::string> sheet_names_;
  std::vector<std::string> sheet_parts_;
  CellContext context_;
};

}  // namespace

absl::Status ReadWorkbook(const Archive& parts, const Expansion& expansion,
                          const v1::DataOptions& options, const Expectations& expected,
                          DataFile& file) {
  Workbook workbook(parts);
  ASSIGN_OR_RETURN(const auto xml, At(file.path, workbook.OpenSheet(options)));
  ASSIGN_OR_RETURN(Worksheet sheet, ReadWorksheet(file.path, *xml, workbook.context(), expansion));
  if (!options.has_sheet() && workbook.HasLaterValues()) {
    // A cover has a column of notes at most, and training needs a label beside a feature.
    if (sheet.typed.size() < (expected.columns.empty() ? 2 : 1)) {
      return BadInput(file.path, ": its first sheet holds no table; choose another with --sheet");
    }
    file.warnings.push_back(file.path +
                            ": only its first sheet was read; --sheet says which is meant");
  }
  return LayOutTable(std::move(sheet.records), {.typed = std::move(sheet.typed)}, options, expected,
                     file);
}

}  // namespace dgdmax
