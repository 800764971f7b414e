// Many ON/OFF sources, advanced a slab of time at once.
//
// OFF periods are exponential, so sources between sessions are all alike and only their number is
// kept. Each source in a session is run to the end of the slab on its own, leaving a train of
// packets for each burst. Work and memory follow the bursts, whatever the number of sources.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "burstkit/models/parameters.hpp"
#include "burstkit/models/parts/trains.hpp"
#include "burstkit/random/pools.hpp"
#include "burstkit/support/math.hpp"

namespace burstkit::detail {

// Pareto ON periods that alternate with exponential OFF periods.
struct OnOffLevel {
  explicit OnOffLevel(const Parameters& parameters)
      : minimum_ns(1e9 * parameters["min_on"].number(1e-9, 1e9)),
        shape(parameters["shape"].number(1.001, 1000)),
        off_ns(1e9 * parameters["mean_off"].number(1e-9, 1e15)) {}

  double on_ns() const { return minimum_ns * shape / (shape - 1); }
  double cycle_ns() const { return on_ns() + off_ns; }
  double duty() const { return on_ns() / cycle_ns(); }

  // What is left of an ON period seen at a random time, by inversion of its survival function.
  double residual_ns(double uniform) const {
    if (uniform * shape >= 1) return (1 - uniform) * on_ns();
    return minimum_ns * portable::pow(uniform * shape, -1 / (shape - 1));
  }

  double minimum_ns, shape, off_ns;
};

struct OnOffPopulation {
  double mean_sessions() const { return sources * session.duty(); }
  double sessions_per_ns() const { return sources / session.cycle_ns(); }

  double sources;
  OnOffLevel session;
  std::optional<OnOffLevel> burst;  // without it, a session is one burst
  double gap_ns;                    // between the packets of a burst
};

// Times are nanoseconds from the start of the next slab.
class OnOffSources {
 public:
  // Starts in the stationary state at both levels.
  OnOffSources(const OnOffPopulation& population, Key key)
      : population_(population),
        draws_(key.child("phases")),
        off_periods_(key.child("off")),
        session_lengths_(key.child("sessions"), population.session.shape),
        burst_lengths_(key.child("bursts"), population.burst ? population.burst->shape : 1),
        idle_(population.sources) {
    // A binomial count: those whose unit exponential is below -log(1 - duty), taken in order.
    const OnOffLevel& level = population.session;
    const double threshold = portable::log(level.cycle_ns() / level.off_ns);
    for (double hazard = 0; idle_ > 0 && (hazard += off_periods_.next() / idle_) < threshold;) {
      sessions_.push_back(begin_session(0, level.residual_ns(draws_.uniform())));
      --idle_;
    }
    wake_ns_ = time_to_wake();
  }

  // If no source is in a session, moves on to the next one's start. Returns the time passed over.
  std::int64_t skip_silence() {
    if (!sessions_.empty()) return 0;
    const double silence_ns = std::floor(std::min(wake_ns_, kLongestSlabNs * 1024));
    wake_ns_ -= silence_ns;
    return static_cast<std::int64_t>(silence_ns);
  }

  // Adds the bursts that begin in the next slab to `trains`, and returns the slab's length.
  std::int64_t advance(Trains& trains) {
    const double slab_ns = slab_length();
    for (; wake_ns_ < slab_ns; wake_ns_ += time_to_wake()) {
      sessions_.push_back(begin_session(wake_ns_, session_length()));
      --idle_;
    }
    std::size_t kept = 0;
    for (Session session : sessions_) {
      if (!run(session, slab_ns, trains)) continue;
      session.burst_ns -= slab_ns;
      session.end_ns -= slab_ns;
      sessions_[kept++] = session;
    }
    idle_ += static_cast<double>(sessions_.size() - kept);
    sessions_.resize(kept);
    wake_ns_ = time_to_wake();
    return static_cast<std::int64_t>(slab_ns);
  }

 private:
  static constexpr double kSlabBursts = 640;
  static constexpr double kLongestSlabNs = 0x1p48;
  static constexpr double kLongestSessionNs = 0x1p62;  // outlasts the traffic, and fits an int64

  struct Session {
    double burst_ns;         // when the next burst begins
    double end_ns;           // bursts are cut off here
    double credit;           // the part of a packet that earlier bursts have left
    double first_length_ns;  // what is left of a burst under way at the start; -1 once it is sent
  };

  // Long enough to be worth a visit to every session, and short even if a rare one begins.
  double slab_length() const {
    const double sessions =
        std::max(static_cast<double>(sessions_.size()), population_.mean_sessions());
    double bursts_per_ns = population_.sessions_per_ns();
    if (population_.burst) bursts_per_ns += (sessions + 0.25) / population_.burst->cycle_ns();
    const double length_ns = std::max(kSlabBursts, 2 * sessions) / bursts_per_ns;
    return std::ceil(std::min(length_ns, kLongestSlabNs));
  }

  double time_to_wake() {
    return idle_ > 0 ? off_periods_.next() * population_.session.off_ns / idle_ : kLongestSessionNs;
  }

  double session_length() { return population_.session.minimum_ns * session_lengths_.next(); }

  // The bursts and the part-packet are found in their stationary state, which makes the mean rate
  // exact however short the session is.
  Session begin_session(double start_ns, double length_ns) {
    length_ns = std::min(length_ns, kLongestSessionNs);
    Session session{start_ns, start_ns + length_ns, (draws_.word() + 0.5) * 0x1p-32, length_ns};
    if (const auto& burst = population_.burst) {
      const bool on = draws_.uniform() < burst->duty();
      session.first_length_ns = on ? std::min(burst->residual_ns(draws_.uniform()), length_ns) : 0;
    }
    return session;
  }

  // Runs one source to the end of the slab, and returns whether it is then in a session.
  bool run(Session& session, double slab_ns, Trains& trains) {
    for (;;) {
      send(session, std::min(slab_ns, session.end_ns), trains);
      if (session.end_ns >= slab_ns) return true;
      const double start_ns = session.end_ns + off_periods_.next() * population_.session.off_ns;
      if (start_ns >= slab_ns) return false;
      session = begin_session(start_ns, session_length());
    }
  }

  // A packet leaves each time that the credit reaches a whole number.
  void send(Session& session, double until_ns, Trains& trains) {
    const double gap_ns = population_.gap_ns, packets_per_ns = 1 / gap_ns, end_ns = session.end_ns;
    double time_ns = session.burst_ns, credit = session.credit;
    std::int64_t sent = 0;
    const auto send_burst = [&](double length_ns) {
      const double first_ns = time_ns + (static_cast<double>(sent + 1) - credit) * gap_ns;
      credit += length_ns * packets_per_ns;
      const auto total = static_cast<std::int64_t>(credit);
      trains.add(first_ns, total - sent);
      sent = total;
    };
    const auto& burst = population_.burst;
    if (session.first_length_ns >= 0) {
      send_burst(session.first_length_ns);
      time_ns += session.first_length_ns + (burst ? off_periods_.next() * burst->off_ns : 0);
      session.first_length_ns = -1;
    }
    if (burst) {
      const double minimum_ns = burst->minimum_ns, off_ns = burst->off_ns;
      while (time_ns < until_ns) {
        const double length_ns = minimum_ns * burst_lengths_.next();
        send_burst(std::min(length_ns, end_ns - time_ns));
        time_ns += length_ns + off_periods_.next() * off_ns;
      }
    }
    session.burst_ns = time_ns;
    session.credit = credit - static_cast<double>(sent);
  }

  const OnOffPopulation& population_;
  Draws draws_;
  ExponentialPool off_periods_;
  ParetoPool session_lengths_, burst_lengths_;
  std::vector<Session> sessions_;
  double idle_;
  double wake_ns_ = 0;  // when the first idle source begins a session
};

}  // namespace burstkit::detail
