// dgdmax._native: the public C++ interface for the package's own use. _native.pyi has its types.

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "agent/tables/demo_data.h"
#include "common/job/keys.h"
#include "common/process/clock.h"
#include "common/version.h"
#include "coordinator/report/tables/tabulate.h"
#include "dgdmax/main.h"
#include "dgdmax/predict.h"
#include "dgdmax/solve.h"
#include "python/native/calling_thread.h"
#include "python/native/objectives.h"
#include "python/native/rows.h"

namespace dgdmax {
namespace {

namespace nb = nanobind;

// Bad input, as opposed to a ValueError of the user's own function.
struct RefusedError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

void RaiseIfError(const absl::Status& status) {
  if (status.ok()) return;
  const std::string message = Printable(LocalMessage(status));
  if (absl::IsInvalidArgument(status)) throw RefusedError(message);
  throw std::runtime_error(message);
}

nb::dict FieldsOf(const Progress& at) {
  nb::dict fields;
  fields["round"] = at.round;
  fields["objective"] = at.objective;
  fields["stationarity"] = at.stationarity;
  fields["prox_gradient"] = at.prox_gradient;
  fields["consensus_error"] = at.consensus_error;
  fields["dual_residual"] = at.dual_residual;
  fields["exchanges"] = at.exchanges;
  fields["tree_passes"] = at.tree_passes;
  fields["peer_bytes"] = at.peer_bytes;
  fields["x_gradients"] = at.x_gradients;
  fields["y_gradients"] = at.y_gradients;
  fields["seconds"] = at.seconds;
  return fields;
}

nb::list TraceOf(const Result& result) {
  nb::list checks;
  for (const Progress& at : result.trace) checks.append(FieldsOf(at));
  return checks;
}

// By name, each as its columns for programs.
nb::dict TablesOf(const Result& result) {
  nb::dict tables;
  for (const ResultTable& table : Tabulate(*result.view).tables) {
    if (table.name.empty() || table.rows.empty()) continue;
    nb::dict columns;
    for (size_t j = 0; j < table.columns.size(); ++j) {
      if (table.columns[j].key.empty()) continue;
      nb::list cells;
      for (const std::vector<Cell>& row : table.rows)
        cells.append(row[j] == Cell() ? Cell(NAN) : row[j]);
      columns[table.columns[j].key.c_str()] = cells;
    }
    tables[table.name.c_str()] = columns;
  }
  return tables;
}

Result SolveFromPython(const std::vector<std::pair<std::string, std::string>>& keys,
                       const std::string& file, const nb::list& sites, const std::string& listen,
                       const std::string& program, nb::handle objectives, nb::handle on_progress) {
  // After Ctrl-C the next check saves the run, unless it is further off than this.
  constexpr double kPatienceSeconds = 2;
  constexpr double kBetweenReports = 0.1;
  std::vector<SiteInput> inputs;
  for (const nb::handle site : sites) {
    inputs.push_back({RowInputOf(site.attr("data")), RowInputOf(site.attr("test")),
                      nb::cast<bool>(site.attr("is_pooled"))});
  }
  CallingThread thread;
  SolveOptions options = {
      .should_stop = [&] { return thread.SecondsSinceException() >= 0; },
      .objective = PythonObjectives(objectives, thread),
      .program = program,
      .should_abandon = [&] { return thread.SecondsSinceException() > kPatienceSeconds; }};
  if (!on_progress.is_none()) {
    options.on_progress = [&, reported = -HUGE_VAL](const Progress& at) mutable {
      if (MonotonicSeconds() - reported < kBetweenReports) return true;
      reported = MonotonicSeconds();
      return thread.Call([&] { on_progress(FieldsOf(at), at.tol, at.max_rounds); });
    };
  }
  Result result;
  thread.Run([&] {
    result = listen.empty() ? Solve({keys, file}, inputs, options)
                            : Coordinate({keys, file}, listen, options);
  });
  RaiseIfError(result.error);
  return result;
}

int MainFromPython(std::vector<std::string> words, nb::handle objectives) {
  std::vector<char*> pointers;
  pointers.reserve(words.size());
  for (std::string& word : words) pointers.push_back(word.data());
  CallingThread thread;
  const ObjectiveFactory factory = PythonObjectives(objectives, thread);
  int status = 0;
  thread.Run([&] { status = Main(static_cast<int>(pointers.size()), pointers.data(), factory); });
  return status;
}

FittedModel ModelFromPython(const std::string& json) {
  absl::StatusOr<FittedModel> model = FittedModel::FromJson(json);
  RaiseIfError(model.status());
  return *std::move(model);
}

nb::tuple PredictFromPython(const FittedModel& model, nb::handle rows, const std::string& site) {
  const RowInput input = RowInputOf(rows);
  absl::StatusOr<Predictions> found;
  {
    const nb::gil_scoped_release release;
    found = model.Predict(input, site);
  }
  RaiseIfError(found.status());
  return nb::make_tuple(ArrayOf(std::move(found->scores)), ArrayOf(std::move(found->values)),
                        ArrayOf(std::move(found->classes)), found->warnings);
}

nb::dict WhetherKeysAreLists() {
  nb::dict keys;
  for (const JobKey& key : JobKeys()) keys[key.name().c_str()] = key.is_list();
  return keys;
}

void DefineModule(nb::module_& module) {
  module.attr("__version__") = Version();
  module.attr("JOB_KEYS") = WhetherKeysAreLists();
  module.def("solve", SolveFromPython, nb::arg("keys"), nb::arg("file"), nb::arg("sites"),
             nb::arg("listen"), nb::arg("program"), nb::arg("objectives").none(),
             nb::arg("on_progress").none());
  const nb::exception<RefusedError> refused(module, "RefusedError", PyExc_ValueError);
  module.def("demo_csv", DemoCsv);
  module.def("main", MainFromPython);
  nb::class_<Result>(module, "Result")
      .def_prop_ro("status", [](const Result& result) { return EndingName(result.ending); })
      .def_ro("warnings", &Result::warnings)
      .def("trace", TraceOf)
      .def("tables", TablesOf)
      .def("model_json", &Result::ModelJson)
      .def("result_json", &Result::ResultJson)
      .def("summary", &Result::Summary)
      .def("report_html", &Result::ReportHtml);
  nb::class_<FittedModel>(module, "FittedModel")
      .def_static("from_json", ModelFromPython)
      .def("classes", &FittedModel::Classes)
      .def("class_of", &FittedModel::ClassOf)
      .def("is_missing_label", &FittedModel::IsMissingLabel)
      .def("predict", PredictFromPython);
  nb::module_::import_("atexit").attr("register")(nb::cpp_function(CallingThread::EndAll));
  // Results that a notebook still holds at its end are no leak.
  nb::set_leak_warnings(false);
}

}  // namespace
}  // namespace dgdmax

NB_MODULE(_native, module) { dgdmax::DefineModule(module); }
