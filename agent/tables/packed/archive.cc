#include "agent/tables/packed/archive.h"

#include <archive_entry.h>

#include <algorithm>
#include <clocale>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"

namespace dgdmax {
namespace {

bool IsZip(std::string_view start) { return start.starts_with("PK\x03\x04"); }

// libarchive gives no name that the thread's locale cannot spell. The result restores the locale.
auto UseUtf8Locale() {
  static const locale_t kUtf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  return absl::MakeCleanup([before = uselocale(kUtf8)] { uselocale(before); });
}

// Goes through the entries, and streams the content of the current one.
class EntrySource : public ByteSource {
 public:
  EntrySource(std::shared_ptr<const std::string> bytes, Expansion expansion)
      : bytes_(std::move(bytes)), expansion_(std::move(expansion)) {}

  // Null after the last.
  absl::StatusOr<archive_entry*> Next() {
    if (!std::exchange(opened_, true)) {
      (IsZip(*bytes_) ? archive_read_support_format_zip_seekable
                      : archive_read_support_format_tar)(handle_.get());
      if (archive_read_open_memory(handle_.get(), bytes_->data(), bytes_->size()) != ARCHIVE_OK) {
        return Fault();
      }
    }
    archive_entry* entry = nullptr;
    const int code = archive_read_next_header(handle_.get(), &entry);
    if (code == ARCHIVE_EOF) return nullptr;
    if (code != ARCHIVE_OK && code != ARCHIVE_WARN) return Fault();
    return entry;
  }

  absl::Status Fault() const {
    const absl::Status fault =
        BadInput("it is a ", IsZip(*bytes_) ? "zip archive or a workbook" : "tar archive",
                 " that is damaged, truncated, or packed in an unusual way");
    const char* cause = archive_error_string(handle_.get());
    return cause == nullptr ? fault : WithPrivateDetail(fault, Printable(cause));
  }

 private:
  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    const la_ssize_t count = archive_read_data(handle_.get(), out, room);
    if (count < 0) return Fault();
    RETURN_IF_ERROR(expansion_.Add(count));
    return static_cast<size_t>(count);
  }

  std::shared_ptr<const std::string> bytes_;
  Expansion expansion_;
  ArchiveHandle handle_ = NewArchiveHandle();
  bool opened_ = false;
};

}  // namespace

bool IsArchive(std::string_view start) {
  using std::string_view_literals::operator""sv;
  constexpr size_t kTarMagicOffset = 257;
  const std::string_view tar = start.substr(std::min(kTarMagicOffset, start.size()));
  return IsZip(start) || tar.starts_with("ustar\0"sv) || tar.starts_with("ustar  \0"sv);
}

absl::StatusOr<Archive> Archive::Open(ByteSource& source, const Expansion& expansion) {
  ASSIGN_OR_RETURN(std::string bytes, source.ReadRest());
  Archive opened(std::move(bytes), expansion);
  const auto restorer = UseUtf8Locale();
  EntrySource entries(opened.bytes_, expansion);
  for (int64_t place = 0;; ++place) {
    ASSIGN_OR_RETURN(archive_entry* const entry, entries.Next());
    if (entry == nullptr) return opened;
    if (archive_entry_filetype(entry) != AE_IFREG) continue;
    const char* name = archive_entry_pathname(entry);
    RETURN_IF_ERROR(MakeRoom(opened.members_, 1));
    opened.members_.push_back({name == nullptr ? "" : name, place});
  }
}

const Archive::Member* Archive::Find(std::string_view name) const {
  const auto found = std::ranges::find_if(members_, [&](const Member& member) {
    return absl::EqualsIgnoreCase(member.name, {name.data(), name.size()});
  });
  return found == members_.end() ? nullptr : &*found;
}

absl::StatusOr<std::unique_ptr<ByteSource>> Archive::Read(const Member& member) const {
  const auto restorer = UseUtf8Locale();
  auto source = std::make_unique<EntrySource>(bytes_, expansion_);
  archive_entry* entry = nullptr;
  for (int64_t place = 0; place <= member.place; ++place) {
    ASSIGN_OR_RETURN(entry, source->Next());
    if (entry == nullptr) return source->Fault();
  }
  if (archive_entry_is_encrypted(entry) != 0) {
    return BadInput("it is a zip archive with a password; unpack it first");
  }
  // The stated size may be a lie, but an honest one spares the work.
  RETURN_IF_ERROR(Expansion(expansion_).Add(std::max<int64_t>(archive_entry_size(entry), 0)));
  return source;
}

}  // namespace dgdmax
