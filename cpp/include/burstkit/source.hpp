// Endless packets from a model, in constant memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/packet.hpp"
#include "burstkit/support/error.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit {

// The packets depend on the model and the seed alone, however they are taken. One thread at a time
// may use a source; sources share nothing but their model's tables. For several independent
// sources of one model, pass it through with_random_phase (phase.hpp) first.
class Source {
 public:
  Source(ModelPtr model, std::uint64_t seed, std::int64_t start_ns = 0) : model_(std::move(model)) {
    detail::require(model_ != nullptr, "a source needs a model");
    detail::require(start_ns >= 0 && start_ns <= kMaxTimeNs, "start must be from 0 to 146 years");
    batch_ = detail::Batch(model_->columns().size());
    generator_ = model_->open(detail::Key(seed), start_ns);
    skip(start_ns);
  }

  const Model& model() const { return *model_; }

  Packet next() {
    const std::optional<Packet> packet = next_before(kMaxTimeNs);
    detail::require(packet.has_value(), "the traffic has reached its limit of 146 years");
    return *packet;
  }

  // The next packet if it arrives before `until_ns`; otherwise it stays for a later call.
  std::optional<Packet> next_before(std::int64_t until_ns) {
    if (!ready(std::min(until_ns, kMaxTimeNs))) return std::nullopt;
    const std::size_t index = position_++;
    return Packet{batch_.times_ns()[index], batch_.sizes()[index]};
  }

  // The other columns of the packet that next() or next_before() has just returned. Model::column
  // gives the place of a column from its name.
  Cell cell(std::size_t column) const {
    detail::require(column < batch_.columns(), "the model has no column at that place");
    detail::require(position_ > 0, "a column is read after its packet");
    return batch_.cells(column)[position_ - 1];
  }
  double number(std::size_t column) const {
    return of_kind(column, Column::Kind::number).number(cell(column));
  }
  const std::string& category(std::size_t column) const {
    const Column& described = of_kind(column, Column::Kind::category);
    return described.labels[static_cast<std::size_t>(cell(column).whole)].text;
  }
  std::int64_t key(std::size_t column) const {
    of_kind(column, Column::Kind::key);
    return cell(column).whole;
  }

  // Writes the next packets that arrive before `until_ns`, up to `capacity`, and returns how many.
  // `columns`, if given, points to an array for each of the model's columns.
  std::size_t read(std::int64_t* times_ns, std::uint32_t* sizes, std::size_t capacity,
                   std::int64_t until_ns = kMaxTimeNs, Cell* const* columns = nullptr) {
    return take(capacity, until_ns, [&](std::size_t done, std::size_t count) {
      std::copy_n(batch_.times_ns() + position_, count, times_ns + done);
      std::copy_n(batch_.sizes() + position_, count, sizes + done);
      for (std::size_t i = 0; columns != nullptr && i < batch_.columns(); ++i) {
        std::copy_n(batch_.cells(i) + position_, count, columns[i] + done);
      }
      if (columns == nullptr || position_ + count < batch_.size()) return done + count;
      return generator_->write({times_ns, sizes, columns}, done + count, capacity, until_ns);
    });
  }

  // The same, added to the end of a batch: for a model that wraps another.
  std::size_t read(detail::Batch& out, std::size_t capacity, std::int64_t until_ns) {
    return take(capacity, until_ns, [&](std::size_t done, std::size_t count) {
      out.append(batch_, position_, count);
      return done + count;
    });
  }

  // Drops the packets that arrive before `until_ns`, and returns how many they were.
  std::uint64_t skip(std::int64_t until_ns) {
    until_ns = std::min(until_ns, kMaxTimeNs);
    std::uint64_t skipped = 0;
    while (true) {
      const std::size_t count = buffered_before(until_ns);
      position_ += count;
      skipped += count;
      if (position_ < batch_.size() || frontier_ns_ >= until_ns) return skipped;
      skipped += generator_->skip(until_ns);
      refill();
    }
  }

  // For burstkit's own use: the same, with their bytes. If `roughly`, those of packets that need
  // not be made are estimated.
  detail::Tally tally(std::int64_t until_ns, bool roughly) {
    until_ns = std::min(until_ns, kMaxTimeNs);
    detail::Tally sum;
    while (true) {
      const std::size_t count = buffered_before(until_ns);
      sum += detail::Tally::of(batch_.sizes() + position_, count);
      position_ += count;
      if (position_ < batch_.size() || frontier_ns_ >= until_ns) return sum;
      if (roughly) sum += generator_->tally(until_ns);
      refill();
    }
  }

 private:
  // Calls copy(rows done, rows to copy) with the batch's position at the first of them. It
  // returns the rows done after that.
  template <class Copy>
  std::size_t take(std::size_t capacity, std::int64_t until_ns, const Copy& copy) {
    until_ns = std::min(until_ns, kMaxTimeNs);
    std::size_t done = 0;
    while (done < capacity && ready(until_ns)) {
      const std::size_t count = std::min(capacity - done, buffered_before(until_ns));
      done = copy(done, count);
      position_ += count;
    }
    return done;
  }

  const Column& of_kind(std::size_t column, Column::Kind kind) const {
    const std::vector<Column>& all = model_->columns();
    detail::require(column < all.size() && all[column].kind == kind,
                    "the model has no column of that kind at that place");
    return all[column];
  }

  // Whether the next packet arrives before `until_ns`; if so, it is in the batch.
  bool ready(std::int64_t until_ns) {
    while (position_ == batch_.size()) {
      if (frontier_ns_ >= until_ns) return false;
      refill();
    }
    return batch_.times_ns()[position_] < until_ns;
  }

  std::size_t buffered_before(std::int64_t until_ns) {
    const std::int64_t* first = batch_.times_ns() + position_;
    const std::int64_t* last = batch_.times_ns() + batch_.size();
    if (first != last && last[-1] >= until_ns) {
      // From the front: a merge takes a few rows from each of many batches that are not in cache.
      const std::int64_t* group = first;
      while (last - group > 8 && group[7] < until_ns) group += 8;
      last = group + std::count_if(group, std::min(group + 8, last),
                                   [&](std::int64_t time_ns) { return time_ns < until_ns; });
    }
    return static_cast<std::size_t>(last - first);
  }

  void refill() {
    detail::interruption_point();
    position_ = 0;
    batch_.resize(0);
    frontier_ns_ = generator_->next(batch_);
  }

  ModelPtr model_;
  std::unique_ptr<detail::Generator> generator_;
  detail::Batch batch_;
  std::size_t position_ = 0;
  std::int64_t frontier_ns_ = -1;  // a generator may begin before time 0
};

}  // namespace burstkit
