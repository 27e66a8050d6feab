#include "coordinator/monitor/outcome_cards.h"

#include "absl/strings/str_split.h"
#include "common/job/job.h"
#include "coordinator/html/html.h"
#include "coordinator/monitor/model_cards.h"
#include "coordinator/output/notes.h"

namespace dgdmax {
namespace {

std::string SentencesCard(const char* title, const auto& sentences) {
  if (sentences.empty()) return "";
  std::string items;
  for (const std::string& text : sentences)
    absl::StrAppend(&items, "<li>", EscapeHtml(text), "</li>");
  return HtmlCard(title, absl::StrCat("<ul>", items, "</ul>"));
}

std::string FiguresCard(const RunView& view) {
  auto figures = view.setup.figures();
  if (view.outcome) figures.MergeFrom(view.outcome->figures());
  std::vector<HtmlRow> rows;
  for (const v1::Figure& figure : figures) {
    rows.push_back({figure.name(), ReadableNumber(figure.value(), 6)});
  }
  return rows.empty() ? "" : HtmlCard("Found by the solver", HtmlTable({}, rows));
}

std::string JobCard(const v1::Job& job) {
  std::string html = "<pre>";
  for (const absl::string_view line : absl::StrSplit(JobToYaml(job), '\n', absl::SkipEmpty())) {
    absl::StrAppend(&html, EscapeHtml({line.data(), line.size()}), "\n");
  }
  return HtmlCard("Job", html + "</pre>", "Other keys have their defaults.");
}

}  // namespace

std::string OutcomeCards(const RunView& view) {
  const v1::Outcome& outcome = view.outcome ? *view.outcome : v1::Outcome::default_instance();
  std::vector<std::string> notes = NotesOnModel(view.job.task(), outcome);
  notes.insert(notes.begin(), outcome.warnings().begin(), outcome.warnings().end());
  return absl::StrCat(ModelCards(view.job.task(), outcome), SentencesCard("About the model", notes),
                      SentencesCard("Warnings about the data", view.setup.data().warnings()),
                      FiguresCard(view), JobCard(view.job));
}

}  // namespace dgdmax
