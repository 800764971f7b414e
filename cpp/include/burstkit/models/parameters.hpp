// A model's parameters as a tree of values, and checked access to it.
//
// Python's dictionaries and JSON files both become this tree, so one piece of code validates a
// model and builds its tables for every caller.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "burstkit/support/error.hpp"

namespace burstkit::detail {

struct Value {
  enum class Kind { other, number, text, list, object };
  static constexpr int kMaxDepth = 64;

  Kind kind = Kind::other;
  double number = 0;
  std::string text;
  std::vector<double> numbers;     // a list of numbers alone
  std::vector<Value> items;        // any other list, or an object's values
  std::vector<std::string> names;  // an object's keys

  bool operator==(const Value& other) const {
    return kind == other.kind && number == other.number && text == other.text &&
           numbers == other.numbers && names == other.names && items == other.items;
  }
};

// A view of a Value. Every error names the parameter by its path.
class Parameters {
 public:
  explicit Parameters(const Value& value, std::string path = "")
      : Parameters(value, std::move(path), std::make_shared<std::size_t>(0)) {}

  // The same value, with paths in messages starting from here.
  Parameters as_root() const { return Parameters(*value_, "", table_bytes_); }

  // Call for each table that can be far larger than its parameters; before building it, unless it
  // is a few megabytes at most. The limit is on the whole document, or a small file of many parts
  // could fill the memory.
  void reserve_table(std::size_t bytes) const {
    *table_bytes_ += bytes;
    require(*table_bytes_ <= kMaxTableBytes, "the model's tables would take more than 512 MiB");
  }

  bool same_as(const Parameters& other) const { return *value_ == *other.value_; }

  bool has(std::string_view name) const { return find(name) != nullptr; }

  Parameters operator[](std::string_view name) const {
    check(value_->kind == Value::Kind::object, "must be an object");
    const std::string path = (path_.empty() ? "" : path_ + ".") + std::string(name);
    const Value* found = find(name);
    if (found == nullptr) throw Error("parameter " + path + " is missing");
    return Parameters(*found, path, table_bytes_);
  }

  double number(double low, double high) const {
    check(value_->kind == Value::Kind::number, "must be a number");
    return within(value_->number, low, high, false);
  }

  template <class Integer>
  Integer integer(Integer low, Integer high) const {
    check(value_->kind == Value::Kind::number, "must be a number");
    return whole(value_->number, low, high);
  }

  const std::vector<double>& numbers(double low, double high) const {
    for (const double each : number_list()) within(each, low, high, false);
    return value_->numbers;
  }

  template <class Integer>
  std::vector<Integer> integers(Integer low, Integer high) const {
    std::vector<Integer> result;
    for (const double each : number_list()) result.push_back(whole(each, low, high));
    return result;
  }

  const std::string& text() const {
    check(value_->kind == Value::Kind::text, "must be text");
    return value_->text;
  }

  const std::string& choice(std::initializer_list<std::string_view> choices) const {
    std::string listed;
    for (const std::string_view each : choices) {
      if (each == text()) return value_->text;
      listed += (listed.empty() ? "" : ", ") + std::string(each);
    }
    fail("must be one of " + listed);
  }

  // The members of a list of lists or objects.
  std::vector<Parameters> items() const {
    check(value_->kind == Value::Kind::list && value_->numbers.empty(),
          "must be a list of lists or objects");
    std::vector<Parameters> result;
    for (const Value& item : value_->items) {
      result.push_back({item, path_ + "[" + std::to_string(result.size()) + "]", table_bytes_});
    }
    return result;
  }

  void check(bool condition, std::string_view complaint) const {
    if (!condition) fail(complaint);
  }

  [[noreturn]] void fail(std::string_view complaint) const {
    throw Error((path_.empty() ? "parameters" : "parameter " + path_) + " " +
                std::string(complaint));
  }

 private:
  static constexpr std::size_t kMaxTableBytes = std::size_t{1} << 29;

  Parameters(const Value& value, std::string path, std::shared_ptr<std::size_t> table_bytes)
      : value_(&value), path_(std::move(path)), table_bytes_(std::move(table_bytes)) {}

  const Value* find(std::string_view name) const {
    for (std::size_t i = 0; i < value_->names.size(); ++i) {
      if (value_->names[i] == name) return &value_->items[i];
    }
    return nullptr;
  }

  const std::vector<double>& number_list() const {
    check(value_->kind == Value::Kind::list && value_->items.empty(), "must be a list of numbers");
    return value_->numbers;
  }

  template <class Integer>
  Integer whole(double value, Integer low, Integer high) const {
    return static_cast<Integer>(
        within(value, static_cast<double>(low), static_cast<double>(high), true));
  }

  double within(double value, double low, double high, bool is_whole) const {
    if (value >= low && value <= high && (!is_whole || value == std::floor(value))) return value;
    std::ostringstream complaint;
    complaint.precision(12);
    complaint << "must be " << (is_whole ? "whole and " : "") << "from " << low << " to " << high
              << ", not " << value;
    fail(complaint.str());
  }

  const Value* value_;
  std::string path_;
  std::shared_ptr<std::size_t> table_bytes_;
};

}  // namespace burstkit::detail
