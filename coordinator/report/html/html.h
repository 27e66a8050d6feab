#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace dgdmax {

// Text as HTML, fit for an element's content and for an attribute in quotes.
std::string EscapeHtml(std::string_view text);

// Numbers for people: "12,345", "3.4 MB", "2 min 5 s", and `digits` significant digits.
std::string ReadableCount(int64_t count);
std::string ReadableBytes(int64_t bytes);
std::string ReadableDuration(double seconds);
std::string ReadableNumber(double value, int digits = 4);

// A cell of a table. It is made from text, so that markup gets in only where it is asked for.
class HtmlCell {
 public:
  HtmlCell(const std::string& text) : html_(EscapeHtml(text)) {}  // NOLINT: implicit on purpose.
  HtmlCell(const char* text) : html_(EscapeHtml(text)) {}         // NOLINT: implicit on purpose.
  static HtmlCell FromMarkup(std::string html);

  const std::string& html() const { return html_; }

 private:
  std::string html_;
};

// A bar that is filled to `share`, from 0 to 1. The tone is good, busy, warn, bad or idle.
HtmlCell HtmlBar(double share, const char* tone);

// An estimate within its interval, beside a line at 0, on an axis that all such cells share. What
// lies beyond the axis runs to its end.
struct IntervalOnAxis {
  double estimate;
  double low;
  double high;
  double axis_low;
  double axis_high;
};
HtmlCell HtmlInterval(const IntervalOnAxis& interval);

using HtmlRow = std::vector<HtmlCell>;

// The first column names the row, and the others are aligned as numbers. `heads` may be empty.
std::string HtmlTable(const HtmlRow& heads, const std::vector<HtmlRow>& rows);

// A box under a heading. Boxes flow in two columns, and a wide one takes both. The title and the
// note are text.
std::string HtmlCard(const std::string& title, const std::string& html,
                     const std::string& note = "", bool wide = false);

enum class PageKind { kFile, kLive };

// A whole page that can load nothing from outside. A live one fetches itself again every two
// seconds.
std::string HtmlPage(const std::string& title, const std::string& body_html,
                     PageKind kind = PageKind::kFile);

}  // namespace dgdmax
