#include "agent/tables/formats/xml.h"

#include <expat.h>

#include <memory>
#include <new>
#include <vector>

namespace dgdmax {
namespace {

std::string_view LocalName(std::string_view name) { return name.substr(name.find(':') + 1); }

class XmlWalker {
 public:
  explicit XmlWalker(const XmlVisitor& visitor) : visitor_(visitor) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), OnStart, OnEnd);
    XML_SetCharacterDataHandler(parser_.get(), OnText);
    XML_SetStartDoctypeDeclHandler(parser_.get(), OnDoctype);
  }

  absl::Status Walk(ByteSource& source) {
    // Expat holds an unfinished tag, and scans it again with each block.
    constexpr int64_t kLongestTag = int64_t{8} << 20;
    for (bool last = false; !last;) {
      ASSIGN_OR_RETURN(const std::string_view bytes, source.Peek());
      last = bytes.empty();
      bytes_since_event_ += std::ssize(bytes);
      const bool sound =
          XML_Parse(parser_.get(), bytes.data(), bytes.size(), last) == XML_STATUS_OK;
      RETURN_IF_ERROR(status_);
      if (!sound)
        return BadInput("its XML is damaged: ", XML_ErrorString(XML_GetErrorCode(parser_.get())));
      if (bytes_since_event_ > kLongestTag) return BadInput("its XML has an endless tag");
      source.Consume(bytes.size());
    }
    return absl::OkStatus();
  }

 private:
  // Expat may still report an event after it was stopped.
  template <typename Step>
  static void Handle(void* self, const Step& step) {
    XmlWalker& walker = *static_cast<XmlWalker*>(self);
    if (!walker.status_.ok()) return;
    walker.bytes_since_event_ = 0;
    walker.status_ = step(walker);
    if (!walker.status_.ok()) XML_StopParser(walker.parser_.get(), /*resumable=*/XML_FALSE);
  }

  static void OnStart(void* self, const char* name, const char** attributes) {
    constexpr size_t kDeepest = 64;
    Handle(self, [&](XmlWalker& walker) {
      if (walker.open_.size() > kDeepest) return BadInput("its XML is nested too deeply");
      walker.open_.emplace_back(LocalName(name));
      return walker.visitor_.start(walker.Current(attributes));
    });
  }

  static void OnEnd(void* self, const char* /*name*/) {
    Handle(self, [](XmlWalker& walker) {
      absl::Status status = walker.visitor_.end(walker.Current());
      walker.open_.pop_back();
      return status;
    });
  }

  static void OnText(void* self, const char* text, int size) {
    Handle(self, [&](XmlWalker& walker) {
      return walker.visitor_.text(walker.Current(), {text, static_cast<size_t>(size)});
    });
  }

  // Its entities could expand without end, and no workbook has one.
  static void OnDoctype(void* self, const char*, const char*, const char*, int) {
    Handle(self, [](XmlWalker&) { return BadInput("its XML has a DOCTYPE"); });
  }

  XmlElement Current(const char** attributes = nullptr) const {
    return {open_.back(), open_[open_.size() - 2], attributes};
  }

  const XmlVisitor& visitor_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_{XML_ParserCreate(nullptr),
                                                                  XML_ParserFree};
  // The open elements, below a nameless one.
  std::vector<std::string> open_ = {""};
  int64_t bytes_since_event_ = 0;
  absl::Status status_;
};

}  // namespace

std::string_view XmlElement::Attribute(std::string_view wanted) const {
  for (const char* const* pair = attributes; pair != nullptr && *pair != nullptr; pair += 2) {
    const std::string_view given = pair[0];
    if (LocalName(given) == wanted && !given.starts_with("xmlns")) return pair[1];
  }
  return {};
}

absl::Status WalkXml(ByteSource& source, const XmlVisitor& visitor) {
  return XmlWalker(visitor).Walk(source);
}

}  // namespace dgdmax
