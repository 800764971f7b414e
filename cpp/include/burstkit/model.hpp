// A traffic model: immutable tables, shared by any number of sources and threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "burstkit/column.hpp"
#include "burstkit/models/bins.hpp"
#include "burstkit/models/generator.hpp"
#include "burstkit/random/key.hpp"
#include "burstkit/support/error.hpp"

namespace burstkit {

// What it costs to reach a late time.
enum class Access {
  sequential,  // every earlier packet is made
  skippable,   // earlier intervals are counted, but their packets are not made
  seekable,    // next to nothing
};

namespace detail {

// The points of a run that an independent source may begin at: the multiples of the step, within
// the period after which the expected rate repeats. A constant one has the period 0.
struct Phases {
  std::int64_t period_ns = 0, step_ns = 1;

  // For a period that may be too long for the clock. Up to 13 days, seconds in a double keep
  // their nanoseconds.
  static Phases of(double period_ns, std::int64_t step_ns) {
    return {static_cast<std::int64_t>(period_ns < 0x1p50 ? period_ns : 0x1p50), step_ns};
  }
};

// Where a run is best cut into windows for threads, and what each cut costs. No packet depends
// on these.
struct Cuts {
  // Starting in mid-run makes a block of counts and a batch of packets, and drops most of them.
  static constexpr double kUsualWaste = 8192;

  std::int64_t step_ns = 1;    // a window that begins between multiples is made from the earlier
  double waste = kUsualWaste;  // the packets that could be made in the time that a cut takes

  // For a model that wraps this one and cannot keep to its steps.
  Cuts anywhere(double packet_rate) const {
    return {1, waste + packet_rate * static_cast<double>(step_ns) / 1e9};
  }
};

// About how many packets come between each edge and the next.
struct Outline {
  std::vector<std::int64_t> edges_ns;  // never falling
  bool movable = false;  // whether inner edges may move back to where it is cheap to start a run
  std::vector<std::uint64_t> counts;
};

}  // namespace detail

class Model {
 public:
  virtual ~Model() = default;

  virtual double packet_rate() const = 0;  // per second, in the long run
  virtual double mean_size() const = 0;    // bytes
  double bit_rate() const { return 8 * packet_rate() * mean_size(); }
  virtual std::int64_t interval_ns() const = 0;  // the interval that counts refer to
  virtual Access access() const = 0;

  // What each packet carries beside its time and size.
  virtual const std::vector<Column>& columns() const {
    static const std::vector<Column> none;
    return none;
  }

  // The place in columns() of the one with this name. Throws Error.
  std::size_t column(std::string_view name) const {
    std::string known;
    for (std::size_t place = 0; place < columns().size(); ++place) {
      if (columns()[place].name == name) return place;
      known += (place == 0 ? "" : ", ") + columns()[place].name;
    }
    throw Error("the model has no column '" + std::string(name) + "'; it has " +
                (known.empty() ? "times and sizes alone" : known));
  }

  // The rest is for burstkit's own use; take packets from a Source.

  // See phase.hpp. A model that keeps another's times forwards this.
  virtual detail::Phases phases() const { return {}; }

  // An interval is placed as a whole, so a crowded one would be drawn again for every window.
  virtual detail::Cuts cuts() const { return {interval_ns()}; }

  // A generator that begins at or before `start_ns`. It may refer to this model.
  virtual std::unique_ptr<detail::Generator> open(detail::Key key, std::int64_t start_ns) const = 0;

  // Writes the packets in `count` intervals from number `first`. A model that has no quicker way
  // than making the packets returns false.
  virtual bool direct_counts(detail::Key /*key*/, std::uint64_t /*first*/, std::size_t /*count*/,
                             std::int32_t* /*out*/, std::size_t /*threads*/) const {
    return false;
  }

  // The same for packets and bytes in any bins, which it adds to.
  virtual bool add_totals(detail::Key /*key*/, const detail::Bins& /*bins*/) const { return false; }

  // Adds to the counts, which may be rough. False if that is no quicker than skipping packets.
  virtual bool add_outline(detail::Key /*key*/, detail::Outline& /*outline*/) const {
    return false;
  }
};

using ModelPtr = std::shared_ptr<const Model>;

}  // namespace burstkit
