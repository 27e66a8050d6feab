// Tells a file's format, and hands it to that reader.

#include <filesystem>
#include <utility>

#include "agent/tables/csv/csv_reader.h"
#include "agent/tables/data_file.h"
#include "agent/tables/formats/arff.h"
#include "agent/tables/formats/other_formats.h"
#include "agent/tables/formats/statistics_file.h"
#include "agent/tables/formats/workbook.h"
#include "agent/tables/libsvm_reader.h"
#include "agent/tables/packed/unpack.h"
#include "agent/tables/shard_file.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/line_reader.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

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
  const absl::StatusOr<std::string_view> start = content.bytes->Peek(kTellingBytes);
  RETURN_IF_ERROR(At(file.path, start.status()));
  if (IsStatisticsFile(*start)) {
    return ReadStatisticsFile(path, std::move(content), options, expected, file);
  }
  RETURN_IF_ERROR(At(file.path, RefuseOtherBinary(*start)));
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
  absl::StatusOr<Unpacked> content = Unpack(path);
  RETURN_IF_ERROR(At(file.path, content.status()));
  RETURN_IF_ERROR(ReadContent(path, *std::move(content), options, expected, file));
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
