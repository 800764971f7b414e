// Reads the model files that Python saves, with the same checks and limits.
//
// This is the one header that needs nlohmann/json, and it compiles every model. A large program
// includes it in one file, and source.hpp in the others.
#pragma once

#if !__has_include(<nlohmann/json.hpp>)
#error "loading a model needs nlohmann/json: pip install nlohmann-json, or your system's package"
#endif

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <system_error>

#include "burstkit/model.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/models/registry.hpp"
#include "burstkit/support/arithmetic.hpp"
#include "burstkit/support/error.hpp"

namespace burstkit {
namespace detail {

inline constexpr std::uint64_t kModelFileVersion = 2;
inline constexpr std::size_t kMaxModelFileBytes = std::size_t{64} << 20;
// A list or an object takes a hundred times more room in memory than in the file.
inline constexpr std::ptrdiff_t kMaxModelFileContainers = 1'000'000;

inline Value json_to_value(const nlohmann::json& node, int depth) {
  require(depth < Value::kMaxDepth, "the parameters are nested too deeply");
  Value value;
  if (node.is_number()) {
    value.kind = Value::Kind::number;
    value.number = node.get<double>();
  } else if (node.is_string()) {
    value.kind = Value::Kind::text;
    value.text = node.get<std::string>();
  } else if (node.is_array()) {
    value.kind = Value::Kind::list;
    const bool numeric = std::all_of(node.begin(), node.end(),
                                     [](const nlohmann::json& item) { return item.is_number(); });
    for (const nlohmann::json& item : node) {
      if (numeric) {
        value.numbers.push_back(item.get<double>());
      } else {
        value.items.push_back(json_to_value(item, depth + 1));
      }
    }
  } else if (node.is_object()) {
    value.kind = Value::Kind::object;
    for (auto member = node.begin(); member != node.end(); ++member) {
      value.names.push_back(member.key());
      value.items.push_back(json_to_value(member.value(), depth + 1));
    }
  }
  return value;
}

// Python writes a file name that is not UTF-8 with lone surrogates, which the parser refuses. No
// model reads such text, so every surrogate is moved into the private use area.
inline std::string without_surrogates(std::string content) {
  for (auto at = content.find('\\'); at != content.npos; at = content.find('\\', at + 2)) {
    if (content.compare(at, 3, "\\ud") == 0 && content[at + 3] >= '8') content[at + 2] = 'e';
  }
  return content;
}

inline nlohmann::json parse_json(std::string_view content) {
  require(content.size() <= kMaxModelFileBytes, "it is larger than a model file may be, 64 MiB");
  const auto opens = [](char letter) { return letter == '[' || letter == '{'; };
  require(std::count_if(content.begin(), content.end(), opens) <= kMaxModelFileContainers,
          "it has more lists and objects than a model file may, a million");
  const std::string damaged = "it is damaged or is not a JSON model file";
  // The parser would take a zero byte for the end, and ignore whatever follows.
  require(content.find('\0') == content.npos, damaged + " (it holds a zero byte)");
  try {
    return nlohmann::json::parse(without_surrogates(std::string(content)));
  } catch (const nlohmann::json::exception& error) {
    // The message quotes the last token, which may be the whole file.
    throw Error(damaged + " (" + std::string(error.what()).substr(0, 240) + ")");
  }
}

// Checks what surrounds the parameters, and keeps what make_model reads.
inline Value model_document(nlohmann::json file) {
  require(file.is_object() && file["format"] == "burstkit-model",
          R"(it is not a burstkit model file: "format" is not "burstkit-model")");
  require(file["version"].is_number_unsigned() && file["version"] != 0,
          "its format version must be a whole number from 1");
  const auto version = file["version"].get<std::uint64_t>();
  require(version <= kModelFileVersion, "it has format version " + std::to_string(version) +
                                            ", which is newer than this burstkit reads (" +
                                            std::to_string(kModelFileVersion) +
                                            "); upgrade burstkit");
  require(file["parameters"].is_object() && (!file.contains("fit") || file["fit"].is_object()),
          R"(it is damaged: "parameters" and "fit" must be objects)");
  require(file["model"].is_string(), R"(it is damaged: "model" must name a model)");
  Value document;
  document.kind = Value::Kind::object;
  document.names = {"model", "parameters"};
  for (const std::string& name : document.names) {
    document.items.push_back(json_to_value(file[name], 1));
  }
  return document;
}

// A file's name or content, in a message, must not drive a terminal.
inline std::string printable(std::string_view text) {
  constexpr char kDigits[] = "0123456789abcdef";
  std::string shown;
  for (const char each : text) {
    const auto byte = static_cast<unsigned char>(each);
    const bool is_c1 = byte >> 5 == 4 && !shown.empty() && shown.back() == '\xc2';  // in UTF-8
    if (is_c1) shown.pop_back();
    if (is_c1 || byte == 127 || (byte < 32 && each != '\n')) {
      shown += {'\\', 'x', kDigits[byte >> 4], kDigits[byte & 15]};
    } else {
      shown += each;
    }
  }
  return shown;
}

// Not path.string(), which on Windows throws for a name that the user's code page cannot spell.
inline std::string name_of(const std::filesystem::path& path) {
  const auto name = path.u8string();
  return {name.begin(), name.end()};
}

// Stops just past the limit, so that an endless pipe is refused like any file that is too large.
inline std::string read_model_file(const std::filesystem::path& path) {
  constexpr std::streamsize kStep = 1 << 16;
  errno = 0;
  std::ifstream file(path, std::ios::binary);
  std::string content;
  while (file && content.size() <= kMaxModelFileBytes) {
    const std::size_t done = content.size();
    content.resize(done + kStep);
    file.read(content.data() + done, kStep);
    content.resize(done + static_cast<std::size_t>(file.gcount()));
  }
  if (!file.is_open() || file.bad()) {
    const std::string cause = std::generic_category().message(errno != 0 ? errno : EIO);
    throw Error("cannot read " + printable(name_of(path)) + ": " + cause);
  }
  return content;
}

}  // namespace detail

// A model from the text of a model file. `load` multiplies its mean rate. Throws Error.
inline ModelPtr parse_model(std::string_view content, double load = 1) {
  detail::require_portable_arithmetic();
  const detail::Value document = detail::model_document(detail::parse_json(content));
  return detail::make_model(detail::Parameters(document), load);
}

// A model from a file that Python's Model.save wrote. Throws Error.
inline ModelPtr load_model(const std::filesystem::path& path, double load = 1) {
  const std::string content = detail::read_model_file(path);
  try {
    return parse_model(content, load);
  } catch (const Error& error) {
    throw Error("cannot load the model " +
                detail::printable(detail::name_of(path) + ": " + error.what()));
  }
}

}  // namespace burstkit
