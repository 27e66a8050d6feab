#include "coordinator/report/html/html.h"

#include <openssl/sha.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "common/base/status.h"
#include "common/version.h"
#include "coordinator/report/html/style.h"

namespace dgdmax {
namespace {

// Swapping the content keeps the scroll position, and the last view once the run has ended.
constexpr std::string_view kRefreshScript = R"js(
async function refresh() {
  try {
    const reply = await fetch(location.href, {signal: AbortSignal.timeout(10000)});
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    document.querySelector("main").replaceChildren(...page.querySelector("main").childNodes);
    document.title = page.title;
    document.body.classList.remove("stale");
  } catch {
    document.body.classList.add("stale");
  }
  setTimeout(refresh, 2000);
}
setTimeout(refresh, 2000);
)js";

// The browser runs the script above and no other, even if some text were not escaped.
std::string ContentPolicy(PageKind kind) {
  std::string policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
  if (kind == PageKind::kFile) return policy;
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(kRefreshScript.data()), kRefreshScript.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return absl::StrCat(policy, "; connect-src 'self'; script-src 'sha256-",
                      absl::Base64Escape(digest), "'");
}

std::string TableRow(const HtmlRow& row, const char* tag) {
  std::string html = "<tr>";
  for (const HtmlCell& cell : row)
    absl::StrAppend(&html, "<", tag, ">", cell.html(), "</", tag, ">");
  return html + "</tr>\n";
}

}  // namespace

std::string EscapeHtml(std::string_view text) {
  return absl::StrReplaceAll(
      Printable(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string ReadableCount(int64_t count) {
  std::string digits = absl::StrCat(count);
  const int first_digit = count < 0 ? 1 : 0;
  for (int at = static_cast<int>(digits.size()) - 3; at > first_digit; at -= 3) {
    digits.insert(at, 1, ',');
  }
  return digits;
}

std::string ReadableBytes(int64_t bytes) {
  auto size = static_cast<double>(bytes);
  for (const char* unit : {"B", "kB", "MB", "GB"}) {
    if (size < 999.5) return absl::StrFormat("%.3g %s", size, unit);
    size /= 1000;
  }
  return absl::StrFormat("%.1f TB", size);
}

std::string ReadableDuration(double seconds) {
  if (seconds == 0) return "0 s";
  if (seconds < 0.9995) return absl::StrFormat("%.3g ms", seconds * 1000);
  if (!(seconds >= 60)) return absl::StrFormat("%.3g s", seconds);
  const double minutes = std::floor(seconds / 60);
  if (minutes < 60)
    return absl::StrFormat("%.0f min %.0f s", minutes, std::floor(seconds) - 60 * minutes);
  return absl::StrFormat("%.0f h %.0f min", std::floor(minutes / 60), std::fmod(minutes, 60));
}

std::string ReadableNumber(double value, int digits) {
  if (std::isnan(value)) return "–";
  const bool tiny = value != 0 && std::abs(value) < 1e-3;
  std::string text =
      tiny ? absl::StrFormat("%.*e", digits - 1, value) : absl::StrFormat("%.*g", digits, value);
  const size_t exponent = text.find('e');
  if (exponent == std::string::npos) return text;
  return absl::StrCat(std::stod(text.substr(0, exponent)), "e",
                      std::stoi(text.substr(exponent + 1)));
}

HtmlCell HtmlCell::FromMarkup(std::string html) {
  HtmlCell cell("");
  cell.html_ = std::move(html);
  return cell;
}

HtmlCell HtmlBar(double share, const char* tone) {
  const double percent = share > 0 ? 100 * std::min(share, 1.0) : 0;
  return HtmlCell::FromMarkup(
      absl::StrFormat("<span class='bar %s' title='%.0f%%'><i style='width:%.1f%%'></i></span>",
                      tone, percent, percent));
}

HtmlCell HtmlInterval(const IntervalOnAxis& interval) {
  const auto place = [&](double value) {
    const double share = (value - interval.axis_low) / (interval.axis_high - interval.axis_low);
    return 4 + 212 * (share > 0 ? std::min(share, 1.0) : 0);
  };
  return HtmlCell::FromMarkup(absl::StrFormat(
      "<svg class='interval %s' width='220' height='14' role='img' aria-label='interval' "
      "stroke='currentColor' fill='currentColor'><path d='M%.1f 0v14' opacity='.35'/>"
      "<path d='M%.1f 7H%.1f' stroke-width='2'/><circle cx='%.1f' cy='7' r='2.5'/></svg>",
      interval.low > 0 || interval.high < 0 ? "busy" : "idle", place(0), place(interval.low),
      place(interval.high), place(interval.estimate)));
}

std::string HtmlTable(const HtmlRow& heads, const std::vector<HtmlRow>& rows) {
  std::string html = "<table>\n";
  if (!heads.empty()) html += TableRow(heads, "th");
  for (const HtmlRow& row : rows) html += TableRow(row, "td");
  return html + "</table>\n";
}

std::string HtmlCard(const std::string& title, const std::string& html, const std::string& note,
                     bool wide) {
  return absl::StrCat(
      wide ? "<section class='wide'>" : "<section>", "<h2>", EscapeHtml(title), "</h2>\n", html,
      note.empty() ? "" : absl::StrCat("<p class='note'>", EscapeHtml(note), "</p>"),
      "</section>\n");
}

std::string HtmlPage(const std::string& title, const std::string& body_html, PageKind kind) {
  std::string html = absl::StrCat(
      "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n"
      "<meta http-equiv='Content-Security-Policy' content=\"",
      ContentPolicy(kind),
      "\">\n<meta name='viewport' content='width=device-width, initial-scale=1'>\n<title>",
      EscapeHtml(title), "</title>\n<style>", kPageStyle, "</style>\n</head>\n<body>\n");
  if (kind == PageKind::kLive) {
    absl::StrAppend(&html,
                    "<p id='stale'>The coordinator does not answer. If the run has ended, "
                    "report.html in its output folder has the result.</p>\n<script>",
                    std::string(kRefreshScript), "</script>\n");
  }
  absl::StrAppend(&html, "<main>\n", body_html, "</main>\n<footer>dgdmax ", Version(),
                  "</footer>\n</body>\n</html>\n");
  return html;
}

}  // namespace dgdmax
