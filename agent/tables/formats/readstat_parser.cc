#include "agent/tables/formats/readstat_parser.h"

#include <memory>
#include <new>

namespace dgdmax {
namespace {

// Stands in for the file, which may have come through a pipe or out of an archive.
struct BytesForReadStat {
  std::string_view bytes;
  int64_t place = 0;

  void Attach(readstat_parser_t* parser) {
    readstat_set_io_ctx(parser, this);
    readstat_set_open_handler(parser, [](const char*, void*) { return 0; });
    readstat_set_close_handler(parser, [](void*) { return 0; });
    readstat_set_update_handler(
        parser, [](auto, readstat_progress_handler, void*, void*) { return READSTAT_OK; });
    readstat_set_seek_handler(parser, Seek);
    readstat_set_read_handler(parser, Read);
  }

  static readstat_off_t Seek(readstat_off_t offset, readstat_io_flags_t whence, void* self) {
    auto& [bytes, place] = *static_cast<BytesForReadStat*>(self);
    const int64_t from = whence == READSTAT_SEEK_SET   ? 0
                         : whence == READSTAT_SEEK_CUR ? place
                                                       : std::ssize(bytes);
    if (offset < -from || offset > std::ssize(bytes) - from) return -1;
    return place = from + offset;
  }

  static ssize_t Read(void* out, size_t wanted, void* self) {
    auto& [bytes, place] = *static_cast<BytesForReadStat*>(self);
    const size_t count = bytes.copy(static_cast<char*>(out), wanted, place);
    place += static_cast<int64_t>(count);
    return static_cast<ssize_t>(count);
  }
};

struct ReadStatRelay {
  const ReadStatVisitor& visitor;
  absl::Status status;
  int64_t rows = -1;
  size_t longest_set_name = 1024;

  template <typename Step>
  static int Pass(void* self, const Step& step) {
    ReadStatRelay& relay = *static_cast<ReadStatRelay*>(self);
    if (relay.status.ok()) relay.status = step(relay);
    return relay.status.ok() ? READSTAT_HANDLER_OK : READSTAT_HANDLER_ABORT;
  }

  // ReadStat hands on a Stata file's own field, which may lack the zero at its end.
  void NoteVersion(int version) {
    constexpr int kOldestStata = 102;
    if (version >= kOldestStata)
      longest_set_name = version <= 108 ? 9 : (version <= 117 ? 33 : 129);
  }

  std::string SetName(const char* name) const {
    return name == nullptr ? "" : std::string(name, strnlen(name, longest_set_name));
  }

  static void Attach(readstat_parser_t* parser) {
    readstat_set_metadata_handler(parser, [](readstat_metadata_t* facts, void* self) -> int {
      ReadStatRelay& relay = *static_cast<ReadStatRelay*>(self);
      relay.rows = readstat_get_row_count(facts);
      relay.NoteVersion(readstat_get_file_format_version(facts));
      return READSTAT_HANDLER_OK;
    });
    readstat_set_variable_handler(parser, [](int, readstat_variable_t* variable, const char* set,
                                             void* self) {
      return Pass(self, [&](auto& to) { return to.visitor.variable(variable, to.SetName(set)); });
    });
    readstat_set_value_handler(
        parser, [](int, readstat_variable_t* variable, readstat_value_t value, void* self) {
          return Pass(self, [&](auto& to) { return to.visitor.value(variable, value); });
        });
    readstat_set_value_label_handler(parser, [](const char* set, readstat_value_t value,
                                                const char* label, void* self) {
      return Pass(self, [&](auto& to) { return to.visitor.label(to.SetName(set), value, label); });
    });
    readstat_set_fweight_handler(parser, [](readstat_variable_t* variable, void* self) -> int {
      static_cast<ReadStatRelay*>(self)->visitor.weight(variable);
      return READSTAT_HANDLER_OK;
    });
  }
};

}  // namespace

absl::StatusOr<int64_t> ParseWithReadStat(const ReadStatInput& input, const std::string& path,
                                          std::string_view bytes, const ReadStatVisitor& visitor) {
  BytesForReadStat file{bytes};
  ReadStatRelay relay{visitor};
  const std::unique_ptr<readstat_parser_t, void (*)(readstat_parser_t*)> parser(
      readstat_parser_init(), readstat_parser_free);
  if (!parser) throw std::bad_alloc();
  file.Attach(parser.get());
  ReadStatRelay::Attach(parser.get());
  if (!input.names_its_encoding) readstat_set_handler_character_encoding(parser.get(), nullptr);
  const readstat_error_t error = input.parse(parser.get(), "", &relay);
  RETURN_IF_ERROR(relay.status);
  if (error == READSTAT_OK) return relay.rows;
  return BadInput(
      path, ": it is ", input.kind,
      " that is damaged, truncated or of an unknown kind: ", readstat_error_message(error));
}

}  // namespace dgdmax
