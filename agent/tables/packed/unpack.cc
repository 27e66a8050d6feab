#include "agent/tables/packed/unpack.h"

#include <utility>
#include <vector>

#include "agent/tables/packed/compression.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// What file managers put beside the files that they pack.
bool IsClutter(const std::string& path) {
  const std::string name = path.substr(path.find_last_of("/\\") + 1);
  return name.starts_with("._") || name == ".DS_Store" || name == "Thumbs.db" ||
         name == "desktop.ini";
}

absl::StatusOr<std::unique_ptr<ByteSource>> ReadOnlyMember(const Archive& archive) {
  constexpr size_t kMostShown = 5;
  if (archive.Find("mimetype") != nullptr && archive.Find("content.xml") != nullptr) {
    return BadInput("it is an OpenDocument file; save it as .xlsx or CSV");
  }
  std::vector<const Archive::Member*> files;
  std::vector<std::string> names;
  for (const Archive::Member& member : archive.members()) {
    if (IsClutter(member.name)) continue;
    files.push_back(&member);
    names.push_back(member.name);
  }
  if (files.size() == 1) return archive.Read(*files[0]);
  if (files.empty()) return BadInput("it is an archive with no file in it");
  return WithPrivateDetail(
      BadInput("it is an archive of ", files.size(), " files; unpack the one with the rows"),
      QuotedList(names, kMostShown));
}

}  // namespace

absl::StatusOr<Unpacked> Unpack(const std::string& path) {
  constexpr size_t kTellingBytes = 512;
  const auto bytes_read = std::make_shared<int64_t>(0);
  Unpacked content{Expansion(bytes_read)};
  ASSIGN_OR_RETURN(content.bytes, OpenFile(path, bytes_read));
  for (int layers = 0; layers <= kMaxPackedLayers; ++layers) {
    ASSIGN_OR_RETURN(const std::string_view start, content.bytes->Peek(kTellingBytes));
    if (IsCompressed(start)) {
      ASSIGN_OR_RETURN(content.bytes, Decompress(std::move(content.bytes), content.expansion));
      continue;
    }
    if (!IsArchive(start)) return content;
    ASSIGN_OR_RETURN(Archive archive, Archive::Open(*content.bytes, content.expansion));
    if (archive.Find("_rels/.rels") != nullptr) {
      content.document = std::move(archive);
      return content;
    }
    ASSIGN_OR_RETURN(content.bytes, ReadOnlyMember(archive));
  }
  return BadInput("it is packed more than the limit of ", kMaxPackedLayers, " times over");
}

}  // namespace dgdmax
