#include "agent/tables/packed/unpack.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

struct Compression {
  const char* name;
  int filter;
};

std::optional<Compression> CompressionOf(std::string_view start) {
  if (start.starts_with("\x1f\x8b")) return Compression{"gzip", ARCHIVE_FILTER_GZIP};
  if (start.starts_with("BZh") && start.size() > 3 && start[3] >= '1' && start[3] <= '9') {
    return Compression{"bzip2", ARCHIVE_FILTER_BZIP2};
  }
  if (start.starts_with("\xfd\x37zXZ")) return Compression{"xz", ARCHIVE_FILTER_XZ};
  // pzstd starts with a frame to be skipped.
  if (start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18")) {
    return Compression{"zstd", ARCHIVE_FILTER_ZSTD};
  }
  return std::nullopt;
}

// Reads one member after another, as `cat a.gz b.gz` and parallel compressors write. This is zlib's
// work, since libarchive ignores gzip's checksum and so passes damaged data on.
class GzipSource : public ByteSource {
 public:
  GzipSource(std::unique_ptr<ByteSource> input, Expansion expansion)
      : input_(std::move(input)), expansion_(std::move(expansion)) {
    constexpr int kGzipHeader = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipHeader) != Z_OK) throw std::bad_alloc();
  }
  ~GzipSource() override { inflateEnd(&stream_); }

 private:
  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    while (true) {
      ASSIGN_OR_RETURN(const std::string_view in, input_->Peek());
      if (ended_ && in.empty()) return 0;
      // Tapes and some transfers fill the last block with zeros.
      if (ended_ && in[0] == '\0') {
        input_->Consume(std::min(in.find_first_not_of('\0'), in.size()));
        continue;
      }
      if (ended_) inflateReset(&stream_);
      stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
      stream_.avail_in = in.size();
      stream_.next_out = reinterpret_cast<Bytef*>(out);
      stream_.avail_out = room;
      const int code = inflate(&stream_, Z_NO_FLUSH);
      ended_ = code == Z_STREAM_END;
      if (code != Z_OK && code != Z_BUF_ERROR && !ended_)
        return BadInput("its gzip data is damaged");
      input_->Consume(in.size() - stream_.avail_in);
      if (const size_t written = room - stream_.avail_out; written > 0) {
        RETURN_IF_ERROR(expansion_.Add(written));
        return written;
      }
      if (in.empty() && !ended_) return BadInput("its gzip data is truncated");
    }
  }

  std::unique_ptr<ByteSource> input_;
  Expansion expansion_;
  z_stream stream_{};
  bool ended_ = false;
};

class FilterSource : public ByteSource {
 public:
  FilterSource(std::unique_ptr<ByteSource> input, const char* name, Expansion expansion)
      : input_(std::move(input)), name_(name), expansion_(std::move(expansion)) {}

  // Naming the filter keeps libarchive from unpacking further layers, which no limit would see.
  absl::Status Open(int filter) {
    if (archive_read_append_filter(handle_.get(), filter) != ARCHIVE_OK) {
      return BadInput("this system's libarchive cannot read ", name_, "; decompress it first");
    }
    archive_read_support_format_raw(handle_.get());
    archive_entry* entry = nullptr;
    const bool opened =
        archive_read_open(handle_.get(), this, nullptr, Feed, nullptr) == ARCHIVE_OK &&
        archive_read_next_header(handle_.get(), &entry) == ARCHIVE_OK;
    return opened ? absl::OkStatus() : Fault();
  }

 private:
  static la_ssize_t Feed(archive* /*handle*/, void* self, const void** block) {
    const std::string_view bytes = static_cast<FilterSource*>(self)->NextBlock();
    *block = bytes.data();
    return std::ssize(bytes);
  }

  // Empty at the end, and after an error.
  std::string_view NextBlock() {
    const absl::StatusOr<std::string_view> bytes = input_->Peek();
    input_status_.Update(bytes.status());
    input_ended_ = !bytes.ok() || bytes->empty();
    if (input_ended_) return {};
    if (const size_t last = bytes->find_last_not_of('\0'); last != bytes->npos) {
      content_bytes_ = fed_bytes_ + static_cast<int64_t>(last) + 1;
    }
    fed_bytes_ += std::ssize(*bytes);
    input_->Consume(bytes->size());
    return *bytes;
  }

  int64_t UsedBytes() const { return archive_filter_bytes(handle_.get(), -1); }

  absl::Status Fault() const {
    RETURN_IF_ERROR(input_status_);
    const bool truncated = input_ended_ && UsedBytes() == fed_bytes_;
    return BadInput("its ", name_, " data is ", truncated ? "truncated" : "damaged");
  }

  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    if (ended_) return 0;
    const la_ssize_t count = archive_read_data(handle_.get(), out, room);
    if (count < 0) return Fault();
    RETURN_IF_ERROR(expansion_.Add(count));
    if (count > 0) return static_cast<size_t>(count);
    // libarchive stops in silence at a later bzip2 stream whose start is damaged.
    ended_ = true;
    while (!input_ended_ && content_bytes_ <= UsedBytes()) NextBlock();
    if (content_bytes_ > UsedBytes() || !input_status_.ok()) return Fault();
    return 0;
  }

  std::unique_ptr<ByteSource> input_;
  const char* name_;
  Expansion expansion_;
  absl::Status input_status_;
  bool input_ended_ = false;
  bool ended_ = false;
  // Of the input: all, and those up to the last that is not zero.
  int64_t fed_bytes_ = 0;
  int64_t content_bytes_ = 0;
  ArchiveHandle handle_ = NewArchiveHandle();
};

absl::StatusOr<std::unique_ptr<ByteSource>> Decompress(const Compression& compression,
                                                       std::unique_ptr<ByteSource> input,
                                                       const Expansion& expansion) {
  if (compression.filter == ARCHIVE_FILTER_GZIP) {
    return std::make_unique<GzipSource>(std::move(input), expansion);
  }
  auto source = std::make_unique<FilterSource>(std::move(input), compression.name, expansion);
  RETURN_IF_ERROR(source->Open(compression.filter));
  return source;
}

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
    if (const std::optional<Compression> compression = CompressionOf(start)) {
      ASSIGN_OR_RETURN(content.bytes,
                       Decompress(*compression, std::move(content.bytes), content.expansion));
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
