#include "agent/tables/text/encoding.h"

#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "common/memory_budget.h"

namespace dgdmax {

// From one encoding to UTF-8.
class Converter {
 public:
  explicit Converter(const std::string& encoding)
      : handle_(iconv_open("UTF-8", encoding.c_str())) {}
  ~Converter() {
    if (known()) iconv_close(handle_);
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;

  bool known() const { return reinterpret_cast<intptr_t>(handle_) != -1; }

  // Converts what it can, moves `in` and `out` past it, and returns iconv's errno, or 0.
  int Convert(std::string_view& in, char*& out, size_t room) {
    char* from = const_cast<char*>(in.data());
    size_t left = in.size();
    const bool failed = iconv(handle_, &from, &left, &out, &room) == static_cast<size_t>(-1);
    in.remove_prefix(in.size() - left);
    return failed ? errno : 0;
  }

  // False if `in` is not in this encoding.
  bool Append(std::string_view in, std::string& out) {
    int error = 0;
    do {
      char block[4096];
      char* end = block;
      error = Convert(in, end, sizeof block);
      out.append(block, end);
    } while (error == E2BIG);
    return error == 0;
  }

 private:
  iconv_t handle_;
};

namespace {

using std::string_view_literals::operator""sv;

bool IsHighByte(char byte) { return static_cast<unsigned char>(byte) >= 0x80; }

class WideSource : public ByteSource {
 public:
  WideSource(std::unique_ptr<ByteSource> input, const char* encoding)
      : input_(std::move(input)), encoding_(encoding), converter_(encoding) {}

 private:
  absl::StatusOr<size_t> Produce(char* out, size_t room) override {
    constexpr size_t kLongestCharacter = 4;
    if (!converter_.known()) return BadInput("this system's iconv cannot read ", encoding_);
    ASSIGN_OR_RETURN(const std::string_view in, input_->Peek(kLongestCharacter));
    if (in.empty()) return 0;
    std::string_view rest = in;
    char* end = out;
    converter_.Convert(rest, end, room);
    input_->Consume(in.size() - rest.size());
    if (end == out) return BadInput("its ", encoding_, " text is damaged or truncated");
    return static_cast<size_t>(end - out);
  }

  std::unique_ptr<ByteSource> input_;
  const char* encoding_;
  Converter converter_;
};

// UTF-16 without a mark shows in the zero half of each ASCII character.
const char* UnmarkedUtf16(std::string_view start) {
  size_t zeros[2] = {0, 0};
  for (size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0' ? 1 : 0;
  if (zeros[1] > start.size() / 4 && zeros[0] <= zeros[1] / 16) return "UTF-16LE";
  if (zeros[0] > start.size() / 4 && zeros[1] <= zeros[0] / 16) return "UTF-16BE";
  return nullptr;
}

// In Western European text an accented letter stands among plain ones, and a symbol alone. Other
// scripts have long runs of high bytes, or lead bytes that windows-1252 rarely uses.
bool LooksWestern(std::string_view line) {
  constexpr std::string_view kSymbols = "\x80\x92\x96\xa0\xa3\xa7\xb0\xb2\xb3\xb5\xba";
  const auto is_letter = [](char byte) { return static_cast<unsigned char>(byte) >= 0xc0; };
  for (size_t begin = 0; begin < line.size(); ++begin) {
    if (!IsHighByte(line[begin])) continue;
    size_t end = begin + 1;
    while (end < line.size() && IsHighByte(line[end])) ++end;
    const std::string_view run = line.substr(begin, end - begin);
    const bool in_word = (begin > 0 && absl::ascii_isalpha(line[begin - 1])) ||
                         (end < line.size() && absl::ascii_isalpha(line[end]));
    const bool accents = run.size() <= 2 && in_word && std::ranges::all_of(run, is_letter);
    if (!accents && !(run.size() == 1 && kSymbols.find(run[0]) != kSymbols.npos)) return false;
    begin = end;
  }
  return true;
}

utf8proc_int32_t ToAsciiForm(utf8proc_int32_t character, void* /*data*/) {
  constexpr utf8proc_int32_t kFullWidthPlus = 0xff0b;
  constexpr utf8proc_int32_t kFullWidthNine = 0xff19;
  constexpr utf8proc_int32_t kMinusSign = 0x2212;
  constexpr utf8proc_int32_t kZeroWidthSpace = 0x200b;
  constexpr utf8proc_int32_t kByteOrderMark = 0xfeff;
  if (character >= kFullWidthPlus && character <= kFullWidthNine) {
    return character - kFullWidthPlus + '+';
  }
  if (character == kMinusSign) return '-';
  const bool space = character == kZeroWidthSpace || character == kByteOrderMark ||
                     utf8proc_category(character) == UTF8PROC_CATEGORY_ZS;
  return space ? ' ' : character;
}

std::string MapUnicode(std::string_view text, int options) {
  utf8proc_uint8_t* mapped = nullptr;
  const auto length = utf8proc_map_custom(
      reinterpret_cast<const uint8_t*>(text.data()), static_cast<ptrdiff_t>(text.size()), &mapped,
      static_cast<utf8proc_option_t>(options | UTF8PROC_STABLE | UTF8PROC_COMPOSE), ToAsciiForm,
      nullptr);
  if (length < 0) return Printable(text);
  std::string result(reinterpret_cast<const char*>(mapped), length);
  std::free(mapped);
  return result;
}

}  // namespace

absl::StatusOr<std::unique_ptr<ByteSource>> DecodeUnicode(std::unique_ptr<ByteSource> source) {
  constexpr size_t kSampleBytes = 512;
  constexpr std::pair<std::string_view, const char*> kMarks[] = {
      {"\xff\xfe\0\0"sv, "UTF-32LE"}, {"\0\0\xfe\xff"sv, "UTF-32BE"}, {"\xff\xfe", "UTF-16LE"},
      {"\xfe\xff", "UTF-16BE"},       {"\xef\xbb\xbf", nullptr},
  };
  ASSIGN_OR_RETURN(const std::string_view start, source->Peek(kSampleBytes));
  const char* encoding = UnmarkedUtf16(start.substr(0, kSampleBytes));
  for (const auto& [mark, marked] : kMarks) {
    if (!start.starts_with(mark)) continue;
    source->Consume(mark.size());
    encoding = marked;
    break;
  }
  if (encoding == nullptr) return source;
  return std::make_unique<WideSource>(std::move(source), encoding);
}

bool IsUtf8(std::string_view text) {
  for (size_t i = 0; i < text.size();) {
    if (!IsHighByte(text[i])) {
      ++i;
      continue;
    }
    utf8proc_int32_t character = 0;
    const auto length = utf8proc_iterate(reinterpret_cast<const uint8_t*>(text.data() + i),
                                         static_cast<ptrdiff_t>(text.size() - i), &character);
    if (length < 0) return false;
    i += length;
  }
  return true;
}

absl::Status CheckEncodingName(const std::string& encoding) {
  if (encoding.find('/') == std::string::npos && Converter(encoding).known()) {
    return absl::OkStatus();
  }
  return BadInput("--encoding ", Quoted(encoding), " is not known; 'iconv --list' has the names");
}

CodePageDecoder::CodePageDecoder(std::string path, std::string encoding,
                                 std::vector<std::string>& warnings)
    : path_(std::move(path)), encoding_(std::move(encoding)), warnings_(warnings) {}

CodePageDecoder::~CodePageDecoder() = default;

absl::Status CodePageDecoder::Append(std::string_view text, int64_t line, std::string& decoded) {
  const bool guessing = encoding_.empty();
  if (guessing && IsUtf8(text)) {
    decoded += text;
    return absl::OkStatus();
  }
  if (!converter_) converter_ = std::make_unique<Converter>(guessing ? "WINDOWS-1252" : encoding_);
  if (!converter_->known() || (guessing && !LooksWestern(text)) ||
      !converter_->Append(text, decoded)) {
    return BadInput(path_, ":", line, ": the text's encoding is not ",
                    guessing ? "UTF-8" : Printable(encoding_),
                    "; name its code page with --encoding, such as windows-1251, gbk or cp932");
  }
  if (guessing && !std::exchange(warned_, true)) {
    warnings_.push_back(absl::StrCat(path_, ":", line,
                                     ": text that is not UTF-8 was read as windows-1252; "
                                     "--encoding names another code page"));
  }
  return absl::OkStatus();
}

absl::Status DecodeCodePage(const std::string& path, const std::string& encoding, std::string& text,
                            std::vector<std::string>& warnings) {
  if (IsUtf8(text)) return absl::OkStatus();
  RETURN_IF_ERROR(At(path, CheckMemoryFor(3.0 * text.size(), "decoding it")));
  CodePageDecoder decoder(path, encoding, warnings);
  std::string decoded;
  std::string_view rest = text;
  for (int64_t number = 1; !rest.empty(); ++number) {
    const std::string_view line = rest.substr(0, std::min(rest.find('\n'), rest.size() - 1) + 1);
    rest.remove_prefix(line.size());
    RETURN_IF_ERROR(decoder.Append(line, number, decoded));
  }
  if (!IsUtf8(decoded)) return BadInput(path, ": it is not text in ", Printable(encoding));
  text = std::move(decoded);
  return absl::OkStatus();
}

std::string NormalizeUnicode(std::string_view text) { return MapUnicode(text, 0); }

std::string FoldName(std::string_view text) {
  std::string folded = std::ranges::any_of(text, IsHighByte) ? MapUnicode(text, UTF8PROC_CASEFOLD)
                                                             : std::string(text);
  absl::AsciiStrToLower(&folded);
  std::ranges::replace_if(
      folded, [](char byte) { return absl::ascii_isspace(byte); }, ' ');
  absl::RemoveExtraAsciiWhitespace(&folded);
  return folded;
}

}  // namespace dgdmax
