#include "cli/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdio>
#include <functional>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/job/values.h"
#include "common/log.h"

namespace dgdmax {
namespace {

constexpr size_t kHelpIndent = 32;
constexpr size_t kHelpWidth = 100;

struct FlagSpec {
  // "--model", or a name without dashes for a positional argument.
  std::string name;
  // Empty for a switch.
  std::string value_name;
  std::string help;
  std::string group = "Flags";
  bool is_list = false;
  bool required = false;
  std::function<absl::Status(const std::vector<std::string>& values)> store;
  CLI::Option* option = nullptr;
};

std::string WrapHelp(const std::string& help) {
  std::string wrapped;
  size_t column = kHelpIndent;
  for (const absl::string_view word : absl::StrSplit(help, ' ')) {
    if (!wrapped.empty()) {
      const bool fits = column + 1 + word.size() <= kHelpWidth;
      wrapped.push_back(fits ? ' ' : '\n');
      column = fits ? column + 1 : kHelpIndent;
    }
    absl::StrAppend(&wrapped, word);
    column += word.size();
  }
  return wrapped;
}

std::string WithDefault(const std::string& help, const std::string& value) {
  if (value.empty() || help.find("(default") != std::string::npos) return help;
  return absl::StrCat(help, " (default: ", value, ")");
}

FlagSpec SpecOfFlag(const std::string& flag, const std::string& help) {
  std::pair<std::string, std::string> parts = absl::StrSplit(flag, absl::MaxSplits(' ', 1));
  return {.name = std::move(parts.first), .value_name = std::move(parts.second), .help = help};
}

template <typename T>
FlagSpec SpecOfScalar(const std::string& flag, const std::string& help, T* target,
                      std::optional<T> (*parse)(const std::string&), const char* rule) {
  FlagSpec spec = SpecOfFlag(flag, help);
  spec.store = [=, name = spec.name](const std::vector<std::string>& values) {
    std::optional<T> value = parse(values.back());
    if (!value) return BadInput(name, " is ", Quoted(values.back()), ", but must ", rule);
    *target = *std::move(value);
    return absl::OkStatus();
  };
  return spec;
}

std::optional<std::string> ParseTextValue(const std::string& text) {
  return text.empty() ? std::nullopt : std::optional(text);
}

FlagSpec SpecOfKey(const JobKey& key, const v1::Job& defaults) {
  FlagSpec spec{.name = key.flag(), .help = key.facts().help(), .is_list = key.is_list()};
  const std::string message(key.field().containing_type()->name());
  spec.group = message.substr(0, message.find("Options"));
  if (key.is_switch()) return spec;
  std::vector<std::string> choices = key.Choices();
  if (choices.empty()) {
    spec.value_name = key.facts().has_value_name() ? key.facts().value_name() : "VALUE";
  } else {
    spec.value_name = key.facts().path() ? "NAME|FILE" : "NAME";
    absl::StrAppend(&spec.help, ". One of ", absl::StrJoin(choices, ", "));
  }
  spec.help = WithDefault(spec.help, absl::StrJoin(key.Values(defaults), ", "));
  return spec;
}

}  // namespace

class CommandLine::Parser {
 public:
  Parser(const std::string& command, const std::string& summary)
      : command_(command.starts_with("dgdmax") ? command : "dgdmax " + command),
        app_(summary, command_) {
    app_.allow_extras();
    app_.set_help_flag("-h,--help", "Print this help")->group("Flags");
    app_.get_formatter()->column_width(kHelpIndent);
    app_.get_formatter()->label("OPTIONS", "flags");
    app_.get_formatter()->label("Positionals", "Arguments");
  }

  void Add(FlagSpec spec) { flags_.push_back(std::move(spec)); }

  void RequireLastFlag() { flags_.back().required = true; }

  void AddKey(const JobKey& key, v1::Job* job) {
    job_ = job;
    FlagSpec spec = SpecOfKey(key, *job);
    spec.store = [this, &key](const std::vector<std::string>& values) {
      for (const std::string& value : values) {
        RETURN_IF_ERROR(key.Set(value, key.flag(), job_from_flags_));
      }
      return absl::OkStatus();
    };
    Add(std::move(spec));
  }

  void AddJobFile() {
    whole_job_ = true;
    Add(SpecOfScalar("JOB.yaml", "A job file. Its keys are these flags, and a flag overrides it",
                     &job_path_, ParseTextValue, "not be empty"));
  }

  absl::Status Parse(const Arguments& arguments) {
    for (FlagSpec& flag : flags_) Register(flag);
    try {
      app_.parse(Arguments(arguments.rbegin(), arguments.rend()));
    } catch (const CLI::CallForHelp&) {
      std::fputs(app_.help().c_str(), stdout);
      return HelpShown();
    } catch (const CLI::ArgumentMismatch&) {
      return BadInput(arguments.back(), " needs a value");
    } catch (const CLI::Error& error) {
      return BadInput(error.what());
    }
    RETURN_IF_ERROR(RefuseMisplacedWords(arguments));
    for (const FlagSpec& flag : flags_) RETURN_IF_ERROR(Store(flag));
    return job_ == nullptr ? absl::OkStatus() : FillJob();
  }

 private:
  void Register(FlagSpec& flag) {
    const std::string help = WrapHelp(flag.help + (flag.required ? " (required)" : ""));
    const bool positional = !flag.name.starts_with('-');
    if (!positional && flag.value_name.empty()) {
      flag.option = app_.add_flag(flag.name);
    } else {
      flag.option = app_.add_option(flag.name);
      flag.option->option_text(positional ? " " : flag.value_name);
      if (positional && flag.is_list) flag.option->expected(1, -1)->allow_extra_args();
    }
    if (!positional) flag.option->take_all();
    flag.option->description(help)->group(flag.group);
  }

  absl::Status RefuseMisplacedWords(const Arguments& arguments) {
    for (size_t i = 0; i + 1 < arguments.size(); ++i) {
      const std::string name = arguments[i].substr(0, arguments[i].find('='));
      const auto flag = std::ranges::find(flags_, name, &FlagSpec::name);
      if (flag == flags_.end() || flag->value_name.empty()) continue;
      if (arguments[i] == flag->name + "=") return BadInput(flag->name, " needs a value");
      if (arguments[i] != flag->name) continue;
      if (arguments[i + 1].starts_with("--")) return BadInput(flag->name, " needs a value");
      if (flag->is_list && i + 2 < arguments.size() && LooksLikeSecondValue(arguments[i + 2])) {
        return BadInput(flag->name, " takes one value; repeat it before ",
                        Quoted(arguments[i + 2]));
      }
    }
    for (const std::string& word : app_.remaining()) {
      if (word != "--") return RefuseUnknown(word);
    }
    return absl::OkStatus();
  }

  // "--data a b" would otherwise read b as the job file.
  bool LooksLikeSecondValue(const std::string& word) const {
    return whole_job_ && !word.starts_with('-') && !word.ends_with(".yaml") &&
           !word.ends_with(".yml") && !word.ends_with(".json");
  }

  absl::Status RefuseUnknown(const std::string& word) const {
    const std::string help = absl::StrCat("; '", command_, " --help' lists the flags");
    if (!word.starts_with('-')) return BadInput("unexpected argument ", Quoted(word), help);
    const std::string name = word.substr(0, word.find('='));
    std::vector<std::string> names;
    for (const FlagSpec& flag : flags_) {
      if (flag.name.starts_with('-')) names.push_back(flag.name);
    }
    const std::string suggestion = SuggestSpelling(name, names);
    return BadInput("unknown flag ", Quoted(name), suggestion.empty() ? help : suggestion);
  }

  absl::Status Store(const FlagSpec& flag) const {
    const std::vector<std::string>& values = flag.option->results();
    if (values.empty()) {
      return flag.required ? BadInput(command_, " needs ", flag.name) : absl::OkStatus();
    }
    if (!flag.is_list && std::count(values.begin(), values.end(), values.back()) != values.size()) {
      LogWarning(flag.name, " is given more than once; using the last, ", Quoted(values.back()));
    }
    return flag.store(values);
  }

  absl::Status FillJob() {
    if (!job_path_.empty()) {
      ASSIGN_OR_RETURN(const v1::Job from_file, ReadJobFile(job_path_));
      OverrideJob(from_file, *job_);
    }
    OverrideJob(job_from_flags_, *job_);
    if (!whole_job_) return absl::OkStatus();
    ApplyImpliedKeys(*job_);
    const absl::Status status = ValidateJob(*job_);
    if (!status.ok()) return job_path_.empty() ? status : At(job_path_, status);
    for (const std::string& warning : JobWarnings(*job_)) LogWarning(warning);
    return absl::OkStatus();
  }

  const std::string command_;
  CLI::App app_;
  std::vector<FlagSpec> flags_;
  v1::Job* job_ = nullptr;
  v1::Job job_from_flags_;
  std::string job_path_;
  bool whole_job_ = false;
};

CommandLine::CommandLine(const std::string& command, const std::string& summary)
    : parser_(std::make_unique<Parser>(command, summary)) {}

CommandLine::~CommandLine() = default;

void CommandLine::Add(const std::string& flag, std::string* target, const std::string& help) {
  parser_->Add(
      SpecOfScalar(flag, WithDefault(help, *target), target, ParseTextValue, "not be empty"));
}

void CommandLine::Add(const std::string& flag, std::vector<std::string>* target,
                      const std::string& help) {
  FlagSpec spec = SpecOfFlag(flag, WithDefault(help, absl::StrJoin(*target, ", ")));
  spec.is_list = true;
  spec.store = [target](const std::vector<std::string>& values) {
    *target = values;
    return absl::OkStatus();
  };
  parser_->Add(std::move(spec));
}

// A default that is not positive stands for "not given", and is not shown.
void CommandLine::Add(const std::string& flag, int64_t* target, const std::string& help) {
  parser_->Add(SpecOfScalar(flag, WithDefault(help, *target > 0 ? absl::StrCat(*target) : ""),
                            target, ParseWholeValue, "be a whole number"));
}

void CommandLine::Add(const std::string& flag, double* target, const std::string& help) {
  parser_->Add(SpecOfScalar(flag, WithDefault(help, *target > 0 ? RealValueText(*target) : ""),
                            target, ParseRealValue, "be a finite number"));
}

void CommandLine::Add(const std::string& flag, bool* target, const std::string& help) {
  parser_->Add(SpecOfScalar(flag, help, target, ParseSwitchValue, "be true or false"));
}

void CommandLine::RequireLastFlag() { parser_->RequireLastFlag(); }

void CommandLine::AddJob(v1::Job* job) {
  parser_->AddJobFile();
  for (const JobKey& key : JobKeys()) parser_->AddKey(key, job);
}

void CommandLine::AddJobKeys(v1::Job* job, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    bool known = false;
    for (const JobKey& key : JobKeys()) {
      if (key.name() != name && key.field().containing_type()->name() != name) continue;
      parser_->AddKey(key, job);
      known = true;
    }
    DGDMAX_CHECK(known);
  }
}

absl::Status CommandLine::Parse(const Arguments& arguments) { return parser_->Parse(arguments); }

}  // namespace dgdmax
