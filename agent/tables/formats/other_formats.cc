#include "agent/tables/formats/other_formats.h"

#include <span>
#include <string>

#include "absl/strings/ascii.h"

namespace dgdmax {
namespace {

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

}  // namespace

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

}  // namespace dgdmax
