// The seam between a model and everything that consumes its packets.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "burstkit/column.hpp"

namespace burstkit::detail {

// A caller's arrays for rows. There is one in `columns` for each of the model's.
struct RowArrays {
  std::int64_t* times_ns;
  std::uint32_t* sizes;
  Cell* const* columns;
};

// A run of packets in time order. Keep it near a thousand packets: every source holds one.
// A model that wraps another moves whole rows, and so need not know what columns there are.
class Batch {
 public:
  // Kernels may write this many items past the end, and so need no scalar tail.
  static constexpr std::size_t kSlack = 16;

  explicit Batch(std::size_t columns = 0) : columns_(columns) {}

  // Sets the number of packets, keeping those already there.
  void resize(std::size_t count) {
    if (count + kSlack > times_.size()) {
      const std::size_t room = count + count / 8 + kSlack;
      times_.reserve(room);
      sizes_.reserve(room);
      times_.resize(room);
      sizes_.resize(room);
      for (std::vector<Cell>& cells : columns_) cells.resize(room);
    }
    count_ = count;
  }

  std::size_t size() const { return count_; }
  std::int64_t* times_ns() { return times_.data(); }
  std::uint32_t* sizes() { return sizes_.data(); }
  std::size_t columns() const { return columns_.size(); }
  Cell* cells(std::size_t column) { return columns_[column].data(); }
  const std::int64_t* times_ns() const { return times_.data(); }
  const std::uint32_t* sizes() const { return sizes_.data(); }
  const Cell* cells(std::size_t column) const { return columns_[column].data(); }

  // Overwrites row `to` with a row of `from`, which has the same columns and may be this batch.
  void copy_row(std::size_t to, const Batch& from, std::size_t row) {
    times_[to] = from.times_[row];
    sizes_[to] = from.sizes_[row];
    for (std::size_t i = 0; i < columns_.size(); ++i) columns_[i][to] = from.columns_[i][row];
  }

  // Adds `count` rows of another batch, from row `first`. Columns that it lacks are left unset.
  void append(const Batch& from, std::size_t first, std::size_t count) {
    const std::size_t end = count_;
    resize(end + count);
    std::copy_n(from.times_ns() + first, count, times_ns() + end);
    std::copy_n(from.sizes() + first, count, sizes() + end);
    for (std::size_t i = 0; i < std::min(columns(), from.columns()); ++i) {
      std::copy_n(from.cells(i) + first, count, cells(i) + end);
    }
  }

 private:
  std::vector<std::int64_t> times_;
  std::vector<std::uint32_t> sizes_;
  std::vector<std::vector<Cell>> columns_;
  std::size_t count_ = 0;
};

struct Tally {
  std::uint64_t packets = 0;
  double bytes = 0;

  static Tally of(const std::uint32_t* sizes, std::size_t count) {
    return {count, static_cast<double>(std::accumulate(sizes, sizes + count, std::uint64_t{0}))};
  }

  void operator+=(const Tally& more) {
    packets += more.packets;
    bytes += more.bytes;
  }
};

// One realisation of a model. Its packets may depend on the key alone: never on where it was
// opened, or on what was skipped.
class Generator {
 public:
  virtual ~Generator() = default;

  // Replaces `batch`, which has the model's columns, with the next packets, perhaps none, after a
  // bounded amount of work. Returns a time that no later packet precedes. It is not called again
  // once that reaches kMaxTimeNs.
  virtual std::int64_t next(Batch& batch) = 0;

  // Saves a copy by writing any number of the next rows before `until_ns` straight to `out`, from
  // place `first` and not past `end`. Returns the place after them.
  virtual std::size_t write(RowArrays /*out*/, std::size_t first, std::size_t /*end*/,
                            std::int64_t /*until_ns*/) {
    return first;
  }

  // Passes over any packets before `time_ns` that can be counted more cheaply than made, and
  // returns how many they were.
  virtual std::uint64_t skip(std::int64_t /*time_ns*/) { return 0; }

  // The same, if it can also say about how many bytes they hold.
  virtual Tally tally(std::int64_t /*time_ns*/) { return {}; }
};

}  // namespace burstkit::detail
