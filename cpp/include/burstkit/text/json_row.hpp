// Walks one line of JSON Lines, naming nested members as "request.size".
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "burstkit/text/number.hpp"

namespace burstkit::detail {

class JsonRow {
 public:
  // Calls visit(name, text) for each member that is no object, and says whether the line is one
  // whole object. Strings lose their quotes and keep their escapes, null is empty, and a list is
  // left as it is written unless it holds a single value.
  template <class Visit>
  bool walk(std::string_view line, Visit&& visit) {
    at_ = line.data();
    end_ = at_ + line.size();
    name_.clear();
    if (!take('{') || !take_members(visit, 0)) return false;
    take(',');
    skip_blanks();
    return at_ == end_;
  }

 private:
  static constexpr int kMaxDepth = 32;

  void skip_blanks() {
    while (at_ != end_ && (*at_ == ' ' || *at_ == '\t')) ++at_;
  }
  bool take(char wanted) {
    skip_blanks();
    if (at_ == end_ || *at_ != wanted) return false;
    ++at_;
    return true;
  }
  std::string_view since(const char* first) const {
    return {first, static_cast<std::size_t>(at_ - first)};
  }

  template <class Visit>
  bool take_members(Visit& visit, int depth) {
    if (take('}')) return true;
    const std::size_t prefix = name_.size();
    do {
      std::string_view key, value;
      if (!take('"') || !take_string(key) || !take(':')) return false;
      name_.resize(prefix);
      name_ += key;
      if (take('{')) {
        name_ += '.';
        if (depth == kMaxDepth || !take_members(visit, depth + 1)) return false;
      } else {
        if (!(take('[') ? take_list(value) : take_scalar(value))) return false;
        visit(std::string_view(name_), value);
      }
    } while (take(','));
    return take('}');
  }

  // From after the opening quote.
  bool take_string(std::string_view& text) {
    for (const char* const first = at_; at_ != end_; ++at_) {
      if (*at_ == '"') {
        text = since(first);
        ++at_;
        return true;
      }
      if (*at_ == '\\' && ++at_ == end_) break;
    }
    return false;
  }

  bool take_scalar(std::string_view& text) {
    if (take('"')) return take_string(text);
    const char* const first = at_;
    const auto is_plain = [](char c) {
      return is_digit(c) || is_letter(c) || c == '.' || c == '-' || c == '+';
    };
    at_ = std::find_if_not(at_, end_, is_plain);
    text = since(first) == "null" ? std::string_view() : since(first);
    return at_ != first;
  }

  // From after the opening bracket.
  bool take_list(std::string_view& text) {
    const char* const first = at_ - 1;
    if (take_scalar(text) && take(']')) return true;
    std::size_t open = 1;
    for (at_ = first + 1; at_ != end_ && open != 0;) {
      const char c = *at_++;
      if (c == '"' && !take_string(text)) return false;
      open += c == '[';
      open -= c == ']';
    }
    text = since(first);
    return open == 0;
  }

  const char *at_ = nullptr, *end_ = nullptr;
  std::string name_;
};

}  // namespace burstkit::detail
