// Tells a file's format, and hands it to that reader.

#include <filesystem>
#include <utility>

#include "absl/strings/ascii.h"
#include "agent/tables/csv/csv_reader.h"
#include "agent/tables/data_file.h"
#include "agent/tables/formats/readers.h"
#include "agent/tables/libsvm_reader.h"
#include "agent/tables/packed/unpack.h"
#include "agent/tables/shard_file.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/line_reader.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

// A format that cannot be read, and is named by the start of a file's bytes or of its decoded
// lines.
struct OtherFormat {
  std::string_view magic;
  const char* what;
  const char* advice = "export the table as CSV";
};

absl::Status RefuseAnyOf(std::span<const OtherFormat> formats, std::string_view start) {
  for (const auto& [magic, what, advice] : formats) {
    if (start.starts_with(magic)) return BadInput("it is ", what, "; ", advice);
  }
  return absl::OkStatus();
}

absl::Status RefuseOtherBinary(std::string_view start) {
  using std::string_view_literals::operator""sv;
  static constexpr char kUsePython[] =
      "load it in Python and train with the Python package dgdmax, or export it as CSV";
  static constexpr char kUnpack[] = "unpack it, or use zip, gzip, bzip2, xz or zstd";
  static constexpr OtherFormat kFormats[] = {
      {"PAR1\x15", "a Parquet file", kUsePython},
      {"ARROW1\0"sv, "an Arrow or Feather file", kUsePython},
      {"\x93NUMPY", "a NumPy array", kUsePython},
      {"\x89HDF\r\n", "an HDF5 file", kUsePython},
      {"\x80\x04\x95", "a Python pickle", kUsePython},
      {"\x80\x05\x95", "a Python pickle", kUsePython},
      {"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password",
       "save it as .xlsx without one, or as CSV"},
      {"X\n\0\0\0"sv, "an R data file"},
      {"RDX2\nX\n", "an R data file"},
      {"RDX3\nX\n", "an R data file"},
      {"MATLAB 5.0 MAT-file", "a MATLAB file"},
      {"MATLAB 7.3 MAT-file", "a MATLAB file"},
      {"SQLite format 3\0"sv, "an SQLite database"},
      {"**COMPRESSED** **COMPRESSED**", "a SAS CPORT file", "give the .sas7bdat or an XPORT file"},
      {"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x63"sv, "a SAS catalog of formats",
       "give the .sas7bdat beside it"},
      {"%PDF-", "a PDF document"},
      {"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", kUnpack},
      {"Rar!\x1a\x07", "a RAR archive", kUnpack},
      {"\x04\x22\x4d\x18", "compressed with LZ4", kUnpack},
      {"\x1f\x9d", "compressed with compress", kUnpack},
  };
  return RefuseAnyOf(kFormats, start);
}

absl::Status RefuseOtherText(std::string_view start) {
  // Without blanks, and in lower case.
  static constexpr OtherFormat kFormats[] = {
      {"{\"", "JSON or JSON Lines"},
      {"[{\"", "JSON"},
      {"[[", "JSON"},
      {"<!doctypehtml", "an HTML page"},
      {"<html", "an HTML page"},
      {"<table", "an HTML page"},
      {"<?xml", "XML"},
      {"%%matrixmarket", "a Matrix Market file", "export it as LIBSVM"},
      {"versionhttps://git-lfs", "only a Git LFS pointer", "fetch the file with 'git lfs pull'"},
  };
  std::string opening(start.substr(0, 100));
  std::erase_if(opening, absl::ascii_isspace);
  absl::AsciiStrToLower(&opening);
  return RefuseAnyOf(kFormats, opening);
}

absl::Status ReadTextFile(const std::string& path, Unpacked content, const v1::DataOptions& options,
                          const Expectations& expected, DataFile& file) {
  ASSIGN_OR_RETURN(LineReader reader, LineReader::Open(path, std::move(content.bytes)));
  const bool is_arff = LooksLikeArff(reader.block());
  bool is_libsvm = options.format() == v1::FILE_FORMAT_LIBSVM;
  if (options.format() == v1::FILE_FORMAT_AUTO) {
    RETURN_IF_ERROR(At(file.path, RefuseOtherText(reader.block())));
    is_libsvm = !is_arff && LooksLikeLibsvm(reader.block()).value_or(expected.columns.empty());
  }
  if (is_libsvm) return ReadLibsvm(reader, expected, file);
  ASSIGN_OR_RETURN(std::string lines, reader.ReadRest());
  RETURN_IF_ERROR(DecodeCodePage(file.path, options.encoding(), lines, file.warnings));
  if (is_arff) return ParseArff(std::move(lines), content.expansion, options, expected, file);
  return ParseCsv(std::move(lines), options, expected, file);
}

absl::Status ReadContent(const std::string& path, Unpacked content, const v1::DataOptions& options,
                         const Expectations& expected, DataFile& file) {
  constexpr size_t kTellingBytes = 256;
  if (content.document) {
    return ReadWorkbook(*content.document, content.expansion, options, expected, file);
  }
  // Other sites may have workbooks.
  if (options.has_sheet()) {
    file.warnings.push_back(file.path + ": it is no workbook, so --sheet does not apply to it");
  }
  ASSIGN_OR_RETURN(const auto start, At(file.path, content.bytes->Peek(kTellingBytes)));
  if (IsStatisticsFile(start)) {
    return ReadStatisticsFile(path, std::move(content), options, expected, file);
  }
  RETURN_IF_ERROR(At(file.path, RefuseOtherBinary(start)));
  return ReadTextFile(path, std::move(content), options, expected, file);
}

}  // namespace

absl::StatusOr<DataFile> ReadDataFile(const RowSource& source, const v1::DataOptions& options,
                                      const Expectations& expected) {
  if (source.in_memory) return source.in_memory();
  const std::string& path = source.path;
  if (options.has_encoding()) RETURN_IF_ERROR(CheckEncodingName(options.encoding()));
  if (IsShardFile(path)) return ReadShardFile(path);
  DataFile file{.path = ShownPath(path)};
  ASSIGN_OR_RETURN(Unpacked content, At(file.path, Unpack(path)));
  RETURN_IF_ERROR(ReadContent(path, std::move(content), options, expected, file));
  if (file.is_table && options.format() == v1::FILE_FORMAT_LIBSVM) {
    return BadInput(file.path, ": it is a table, and --format says LIBSVM");
  }
  // Nothing comes from a pipe whose writer failed, or that was read before.
  if (std::error_code error; file.is_blank() && !std::filesystem::is_regular_file(path, error)) {
    return CheckHasRows(file);
  }
  return file;
}

}  // namespace dgdmax
