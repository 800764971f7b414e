// Jou and Baras, "A Multilevel ON/OFF Model for Multifractal Internet Traffic".
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>

#include "burstkit/model.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/models/parts/onoff_sources.hpp"
#include "burstkit/models/parts/sizes.hpp"
#include "burstkit/models/parts/trains.hpp"

namespace burstkit::detail {

class OnOffGenerator final : public Generator {
 public:
  OnOffGenerator(const OnOffPopulation& population, const SizeDistribution& sizes, Key key)
      : sizes_(sizes), key_(key), sources_(population, key), trains_(population.gap_ns) {}

  std::int64_t next(Batch& batch) override {
    if (now_ns_ == slab_end_ns_) {
      now_ns_ += sources_.skip_silence();
      slab_end_ns_ = now_ns_ + sources_.advance(trains_);
    }
    const Key key = key_.child("sizes", static_cast<std::uint64_t>(now_ns_));
    now_ns_ += trains_.take(now_ns_, slab_end_ns_ - now_ns_, batch);
    if (batch.size() > 0) sizes_.fill(key, batch.sizes(), batch.size());
    return now_ns_;
  }

 private:
  const SizeDistribution& sizes_;
  Key key_;
  OnOffSources sources_;
  Trains trains_;
  std::int64_t now_ns_ = 0, slab_end_ns_ = 0;
};

class OnOff final : public Model {
 public:
  OnOff(const Parameters& parameters, double load)
      : interval_ns_(parameters["interval_ns"].integer<std::int64_t>(1, 1'000'000'000'000'000)),
        sizes_(parameters["size_distribution"]),
        population_{static_cast<double>(parameters["sources"].integer<std::int64_t>(1, 1 << 30)),
                    OnOffLevel(parameters["session"]), std::nullopt,
                    1e9 / parameters["peak_packet_rate"].number(1e-9, 1e9)} {
    if (parameters.has("burst")) population_.burst.emplace(parameters["burst"]);
    apply(load);

    const double sessions = population_.mean_sessions();
    require(sessions <= kMaxSessions,
            "over 2^20 sources would be in a session at once; lower the load or the sources");
    const auto& burst = population_.burst;
    const double bursts_per_ns =
        population_.sessions_per_ns() + (burst ? sessions / burst->cycle_ns() : 0);
    require(1e9 * bursts_per_ns <= kMaxBurstsPerPacket * packet_rate(),
            "a packet would take over 1,000 bursts or sessions to send; raise the peak rate, or "
            "use longer ON periods or smaller packets");
    // The packets of a rare, huge burst would make up for any number of empty sessions above.
    require(!burst || burst->cycle_ns() <=
                          kMaxBurstsPerPacket * (population_.session.on_ns() + burst->on_ns()),
            "over 1,000 sessions would pass without a burst; shorten the pause between bursts");
  }

  double packet_rate() const override {
    const double duty = population_.burst ? population_.burst->duty() : 1;
    return population_.mean_sessions() * duty * 1e9 / population_.gap_ns;
  }
  double mean_size() const override { return sizes_.mean(); }
  std::int64_t interval_ns() const override { return interval_ns_; }
  Access access() const override { return Access::sequential; }

  std::unique_ptr<Generator> open(Key key, std::int64_t) const override {
    return std::make_unique<OnOffGenerator>(population_, sizes_, key);
  }

 private:
  static constexpr double kMaxSessions = 1 << 20;
  static constexpr double kMaxBurstsPerPacket = 1000;

  // Load multiplies the sources. They are rounded up, and rest longer to make up for it.
  void apply(double load) {
    const double wanted = population_.sources * load;
    population_.sources = std::ceil(wanted * (1 - 1e-15));
    OnOffLevel& session = population_.session;
    session.off_ns += session.cycle_ns() * std::max(population_.sources / wanted - 1, 0.0);
  }

  std::int64_t interval_ns_;
  SizeDistribution sizes_;
  OnOffPopulation population_;
};

}  // namespace burstkit::detail
