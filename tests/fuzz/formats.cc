// The formats that are not plain text, ARFF, and rows for a model that exists.

#include <archive.h>
#include <archive_entry.h>
#include <readstat.h>

#include <algorithm>

#include "absl/strings/str_split.h"
#include "agent/design/model_input.h"
#include "common/model_file.h"
#include "tests/fuzz/fuzz_target.h"

namespace dgdmax {
namespace {

using Texts = std::vector<std::string>;
using ArchiveOption = int (*)(archive*);

std::string Packed(ArchiveOption format, ArchiveOption filter, const Texts& names,
                   const Texts& contents) {
  std::string bytes;
  archive* writer = archive_write_new();
  DGDMAX_CHECK(format(writer) == ARCHIVE_OK && filter(writer) == ARCHIVE_OK);
  archive_write_set_bytes_per_block(writer, 0);
  const auto append = [](archive*, void* out, const void* data, size_t size) -> la_ssize_t {
    static_cast<std::string*>(out)->append(static_cast<const char*>(data), size);
    return size;
  };
  DGDMAX_CHECK(archive_write_open(writer, &bytes, nullptr, append, nullptr) == ARCHIVE_OK);
  for (size_t i = 0; i < std::min(names.size(), contents.size()); ++i) {
    archive_entry* entry = archive_entry_new();
    archive_entry_set_pathname(entry, names[i].c_str());
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, contents[i].size());
    DGDMAX_CHECK(archive_write_header(writer, entry) == ARCHIVE_OK);
    archive_write_data(writer, contents[i].data(), contents[i].size());
    archive_entry_free(entry);
  }
  DGDMAX_CHECK(archive_write_free(writer) == ARCHIVE_OK);
  return bytes;
}

Texts CompressedSeeds() {
  Texts seeds;
  for (const ArchiveOption filter : {archive_write_add_filter_gzip, archive_write_add_filter_bzip2,
                                     archive_write_add_filter_xz, archive_write_add_filter_zstd}) {
    const std::string once =
        Packed(archive_write_set_format_raw, filter, {"rows"}, {kSampleLibsvm});
    seeds.insert(seeds.end(), {once, once + once + std::string(8, '\0')});
  }
  return seeds;
}

Texts ArchiveSeeds() {
  const Texts names = {"a/rows.csv", "a/._rows.csv"};
  const Texts contents = {kSampleCsv, "x"};
  return {Packed(archive_write_set_format_zip, archive_write_add_filter_none, names, contents),
          Packed(archive_write_set_format_ustar, archive_write_add_filter_none, names, contents),
          Packed(archive_write_set_format_pax, archive_write_add_filter_gzip, names, contents)};
}

// The input is the workbook's parts between zero bytes, so that no checksum hides a change.
void FuzzWorkbook(std::string_view input) {
  static const auto jobs = JobsFromYaml({"", "{sheet: 2, header_line: 2}"});
  const v1::Job& job = TakeJob(jobs, input);
  const Texts names = {"s.xml", "t.xml", "y.xml", "w.xml", "_rels/w.xml.rels", "_rels/.rels"};
  const auto stored_zip = [](archive* writer) {
    archive_write_set_format_zip(writer);
    return archive_write_zip_set_compression_store(writer);
  };
  const Texts parts = absl::StrSplit(std::string(input), '\0');
  FuzzRows(job.task(), Packed(stored_zip, archive_write_add_filter_none, names, parts));
}

Texts WorkbookSeeds() {
  const char* sheet =
      R"(<sheetData><row r="2"><c r="B2" t="s"><v>0</v></c><c t="inlineStr"><is><t>seen</t></is></c>)"
      R"(<c t="str"><f>a</f><v>y</v></c></row><row><c r="B3"><v>1.5</v></c><c s="1"><v>45000</v></c>)"
      R"(<c t="b"><v>1</v></c></row><row r="4"><c r="B4"><v>2</v></c><c s="2"><v>.5</v></c>)"
      R"(<c t="b"><v>0</v></c></row></sheetData>)";
  const char* strings = R"(<sst><si><r><t>a_x0020_b</t></r><rPh><t>c</t></rPh></si></sst>)";
  const char* styles =
      R"(<s><numFmts><numFmt numFmtId="164" formatCode="[h]:mm\ &quot;d&quot;"/></numFmts>)"
      R"(<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></s>)";
  const char* book =
      R"(<w date1904="1"><sheets><sheet name="a" r:id="1"/><sheet state="visible" r:id="1"/></sheets></w>)";
  const char* links = R"(<r><Relationship Id="1" Type="worksheet" Target="s.xml"/>)"
                      R"(<Relationship Type="x/sharedStrings" Target="/t.xml"/>)"
                      R"(<Relationship Type="styles" Target="a/../y.xml"/></r>)";
  const char* top = R"(<Relationship Type="officeDocument" Target="w.xml"/>)";
  std::string joined;
  for (const char* part : {sheet, strings, styles, book, links, top})
    joined.append(part).push_back('\0');
  return {'\0' + joined, '\1' + joined};
}

using BeginWriting = readstat_error_t (*)(readstat_writer_t*, void*, long);

std::string StatisticsSeed(BeginWriting begin, const char* date, int version = 0,
                           readstat_compress_t compression = READSTAT_COMPRESS_NONE) {
  constexpr int kRows = 4;
  std::string bytes;
  readstat_writer_t* writer = readstat_writer_init();
  readstat_set_data_writer(writer, [](const void* data, size_t size, void* out) -> ssize_t {
    static_cast<std::string*>(out)->append(static_cast<const char*>(data), size);
    return size;
  });
  if (version > 0) readstat_writer_set_file_format_version(writer, version);
  readstat_writer_set_compression(writer, compression);
  readstat_variable_t* seen = readstat_add_variable(writer, "SEEN", READSTAT_TYPE_DOUBLE, 8);
  readstat_variable_t* ward = readstat_add_variable(writer, "WARD", READSTAT_TYPE_STRING, 4);
  readstat_variable_t* sick = readstat_add_variable(writer, "SICK", READSTAT_TYPE_INT32, 8);
  readstat_variable_set_format(seen, date);
  readstat_label_set_t* labels = readstat_add_label_set(writer, READSTAT_TYPE_INT32, "YESNO");
  readstat_label_int32_value(labels, 0, "no");
  readstat_label_int32_value(labels, 1, "yes");
  readstat_variable_set_label_set(sick, labels);
  DGDMAX_CHECK(begin(writer, &bytes, kRows) == READSTAT_OK);
  for (int row = 0; row < kRows; ++row) {
    DGDMAX_CHECK(readstat_begin_row(writer) == READSTAT_OK);
    readstat_insert_double_value(writer, seen, 20000.5 + row);
    readstat_insert_string_value(writer, ward, row < 2 ? "east" : "west");
    readstat_insert_int32_value(writer, sick, row % 2);
    readstat_end_row(writer);
  }
  DGDMAX_CHECK(readstat_end_writing(writer) == READSTAT_OK);
  readstat_writer_free(writer);
  return bytes;
}

Texts StatisticsSeeds() {
  return {StatisticsSeed(readstat_begin_writing_dta, "%td", 114),
          StatisticsSeed(readstat_begin_writing_dta, "%tm", 118),
          StatisticsSeed(readstat_begin_writing_sav, "DATE11"),
          StatisticsSeed(readstat_begin_writing_sav, "TIME8", 0, READSTAT_COMPRESS_ROWS),
          StatisticsSeed(readstat_begin_writing_sav, "F8.2", 0, READSTAT_COMPRESS_BINARY),
          StatisticsSeed(readstat_begin_writing_por, "F8.2"),
          StatisticsSeed(readstat_begin_writing_sas7bdat, "DATE9"),
          StatisticsSeed(readstat_begin_writing_sas7bdat, "OWN", 0, READSTAT_COMPRESS_ROWS),
          StatisticsSeed(readstat_begin_writing_xport, "DATETIME20", 5)};
}

Texts ArffSeeds() {
  const std::string head =
      "% c\n@relation r\n@attribute age real\n@attribute 'a kind' {c,'d\\'e',\"f\"}\n"
      "@attribute seen date\n@attribute sick {0,1,2}\n@data\n";
  return {head + "61,c,'2024-01-01',0\n?,\"f\",?,1,{1} % c\n5 c x 0\n",
          head + "{0 5, 3 1}\n{1 'f'}\n{}\n"};
}

// The rows stay in the order of the file, and each has its kept cells.
void FuzzPredict(std::string_view input) {
  static const v1::Model model =
      ParseModel(R"({"format_version": 2, "problem": "drlr", "intercept": 0, "weights": [1, 2, 3],
          "schema": {"format": "csv", "positive": ["yes"], "negative": ["no"], "missing": [],
            "columns": [{"name": "dose", "type": "numeric", "mean": 2, "missing": ["0"]},
              {"name": "kind", "type": "categorical", "categories": ["c", ""]},
              {"name": "sick", "type": "label"}]}})")
          .value();
  const absl::StatusOr<ModelInput> read =
      ReadModelInput({FileInMemory(0, input)}, {}, model.schema(), {"first"});
  if (!read.ok()) return;
  DGDMAX_CHECK(std::ranges::adjacent_find(read->file.lines, std::greater_equal()) ==
               read->file.lines.end());
  DGDMAX_CHECK(read->rows.rows() == read->file.rows() &&
               std::ssize(read->kept_cells) == read->file.rows());
}

void FuzzAnyFile(std::string_view input) { FuzzRows({}, input); }

}  // namespace

std::vector<FuzzTarget> FormatTargets() {
  return {
      {"compressed", FuzzAnyFile, CompressedSeeds},
      {"archive", FuzzAnyFile, ArchiveSeeds},
      {"workbook", FuzzWorkbook, WorkbookSeeds},
      {"statistics", FuzzAnyFile, StatisticsSeeds},
      {"arff", FuzzAnyFile, ArffSeeds},
      {"predict", FuzzPredict,
       [] {
         return Texts{kSampleCsv, "dose;kind\n;\n2.500;c\n\"\"\n0;x\n"};
       }},
  };
}

}  // namespace dgdmax
