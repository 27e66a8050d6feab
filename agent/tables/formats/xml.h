#pragma once

#include <functional>
#include <string_view>

#include "agent/tables/text/byte_source.h"

namespace dgdmax {

// Names come without the prefix of their namespace.
struct XmlElement {
  std::string_view name;
  std::string_view parent;
  // Names and values in turn. Only a start tag has any.
  const char* const* attributes = nullptr;

  bool Is(std::string_view own, std::string_view above) const {
    return name == own && parent == above;
  }
  // Empty if there is none.
  std::string_view Attribute(std::string_view wanted) const;
};

// An error of one of these ends the walk.
struct XmlVisitor {
  std::function<absl::Status(const XmlElement&)> start = [](auto&) { return absl::OkStatus(); };
  std::function<absl::Status(const XmlElement&)> end = [](auto&) { return absl::OkStatus(); };
  // An element's text may come in pieces.
  std::function<absl::Status(const XmlElement&, std::string_view)> text = [](auto&, auto) {
    return absl::OkStatus();
  };
};

// Takes time in proportion to the stream's length, and bounded memory for each tag.
absl::Status WalkXml(ByteSource& source, const XmlVisitor& visitor);

}  // namespace dgdmax
