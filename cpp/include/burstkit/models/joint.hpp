// The joint model: an L-System over packets, bytes and idle time together.
//
// Traffic is a row of trees. Each begins as one stretch, and rules cut stretches at a gap until
// they are short enough for a pattern. A stretch knows its totals before it is expanded, so
// seeking and counting pass over it in one step.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/models/joint/block.hpp"
#include "burstkit/models/joint/clock.hpp"
#include "burstkit/models/joint/lane_sampler.hpp"
#include "burstkit/models/parameters.hpp"
#include "burstkit/models/parts/roots.hpp"
#include "burstkit/packet.hpp"
#include "burstkit/support/interrupt.hpp"

namespace burstkit::detail {

class Joint final : public Model {
 public:
  // `load` makes the clock run faster or slower.
  Joint(const Parameters& parameters, double load)
      : link_(parameters["link"]),
        patterns_(parameters["patterns"], link_),
        rules_(parameters["rules"], parameters["gain"].number(0.5, 2), patterns_.least_size(),
               patterns_.most_size()),
        roots_(parameters["roots"]),
        interval_ns_(parameters["interval_ns"].integer<std::int64_t>(1, kMaxTimeNs)),
        tick_ns_(parameters["tick_ns"].number(1, joint::kMaxTicks) / load),
        tree_ticks_(parameters["tree_ticks"].number(1, joint::kMaxTicks)),
        tree_ns_(checked_tree_ns(tree_ticks_ * tick_ns_)),
        clock_(tick_ns_, tree_ticks_, tree_ns_) {
    if (parameters.has("sampler") && parameters["sampler"].integer(1, 2) == 2) {
      parameters["sampler"].check(
          std::max(rules_.all().size(), patterns_.all().size()) <= joint::kMostLaneChoices,
          "must be 1 for a model with more than 16,383 rules or patterns");
      lanes_.emplace(rules_, patterns_, link_, parameters);
      block_packets_ = joint::LaneSampler::kMostPackets;
    }

    const Parameters axiom = parameters["axiom"];
    axiom_.packets = axiom["packets"].integer<std::int64_t>(1, joint::kMaxPackets);
    const auto packets = static_cast<double>(axiom_.packets);
    axiom_.bytes =
        axiom["bytes"].number(packets * patterns_.least_size(), packets * patterns_.most_size());
    axiom_.gap_after = axiom["gap_after"].number(0, tree_ticks_);
    axiom_.burstiness = static_cast<float>(axiom["burstiness"].number(0, 100));
    axiom_.tilt = static_cast<float>(axiom["tilt"].number(-100, 100));
    axiom_.idle = idle_of_tree(axiom_);
    axiom_.place = rules_.alphabet().find(axiom_.traits());
    parameters["link"].check(link_.ticks_per_byte * axiom_.bytes <= tree_ticks_,
                             "is too slow to send the axiom's bytes within a tree");
  }

  Joint(const Joint&) = delete;

  double packet_rate() const override {
    return static_cast<double>(axiom_.packets) / static_cast<double>(tree_ns_) * 1e9;
  }
  double mean_size() const override { return axiom_.bytes / static_cast<double>(axiom_.packets); }
  std::int64_t interval_ns() const override { return interval_ns_; }
  Access access() const override { return Access::seekable; }
  Phases phases() const override { return {tree_ns_, 1}; }
  Cuts cuts() const override { return {}; }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const override {
    return std::make_unique<Walk>(*this, key, start_ns / tree_ns_);
  }

 private:
  // A stretch and the ticks of its tree that it and the gap after it cover.
  struct Pending {
    joint::Stretch stretch;
    double begin, end;
    int depth;
  };

  // Depth first through the trees, down to blocks.
  class Walk final : public Generator {
   public:
    Walk(const Joint& model, Key key, std::int64_t tree)
        : model_(model), key_(key), tree_(tree - 1) {}

    std::int64_t next(Batch& batch) override {
      if (pending_.empty()) begin_next_tree();
      while (!top_is_block()) split_top();
      const Pending block = pending_.back();
      pending_.pop_back();
      batch.resize(static_cast<std::size_t>(block.stretch.packets));
      if (batch.size() > 0) model_.write(block, tree_ * model_.tree_ns_, batch);
      return pending_.empty() ? (tree_ + 1) * model_.tree_ns_ : time_ns(block.end);
    }

    std::uint64_t skip(std::int64_t until_ns) override { return tally(until_ns).packets; }

    // The bytes are those asked of the patterns, which come near them.
    Tally tally(std::int64_t until_ns) override {
      Tally skipped;
      while (true) {
        if (pending_.empty()) {
          interruption_point();
          if (model_.roots_.fixed()) skipped += pass_trees(until_ns);
          begin_next_tree();
        }
        const bool tree_is_last = (tree_ + 1) * model_.tree_ns_ >= kMaxTimeNs;
        if (time_ns(pending_.back().end) < until_ns && !(tree_is_last && pending_.size() == 1)) {
          const joint::Stretch& stretch = pending_.back().stretch;
          skipped += {static_cast<std::uint64_t>(stretch.packets), stretch.bytes};
          pending_.pop_back();
        } else if (top_is_block()) {
          return skipped;
        } else {
          split_top();
        }
      }
    }

   private:
    // Past this depth stretches are halved, which bounds the stack and the cost of seeking.
    static constexpr int kMaxUnevenDepth = 128;

    std::int64_t time_ns(double ticks) const {
      return tree_ * model_.tree_ns_ + model_.clock_.offset_ns(ticks);
    }

    bool top_is_block() const { return pending_.back().stretch.packets <= model_.block_packets_; }

    // All but the last that end by this time, if each holds the axiom.
    Tally pass_trees(std::int64_t until_ns) {
      const std::int64_t trees = std::max<std::int64_t>(until_ns / model_.tree_ns_ - tree_ - 2, 0);
      tree_ += trees;
      return {static_cast<std::uint64_t>(trees) * static_cast<std::uint64_t>(model_.axiom_.packets),
              static_cast<double>(trees) * model_.axiom_.bytes};
    }

    void begin_next_tree() {
      const joint::Stretch root = model_.root(key_, static_cast<std::uint64_t>(++tree_));
      pending_.push_back({root, 0, model_.tree_ticks_, 0});
    }

    void split_top() {
      const Pending whole = pending_.back();
      const auto place = model_.rules_.alphabet().find(whole.stretch.traits(), whole.stretch.place);
      joint::Stretch early, late;
      model_.rules_.split(whole.stretch, place, early, late, whole.depth >= kMaxUnevenDepth);
      // In proportion, since a heavy tree may hold more than the link could send.
      const double first = model_.ticks_of(early), both = first + model_.ticks_of(late);
      const double share = both > 0 ? first / both : 0.5;
      const double middle = std::min(whole.begin + share * (whole.end - whole.begin), whole.end);
      pending_.back() = {late, middle, whole.end, whole.depth + 1};
      pending_.push_back({early, whole.begin, middle, whole.depth + 1});
    }

    const Joint& model_;
    Key key_;
    std::int64_t tree_;
    std::vector<Pending> pending_;  // the next in time is last
  };

  static std::int64_t checked_tree_ns(double exact_ns) {
    const double tree_ns = std::floor(exact_ns + 0.5);
    require(tree_ns >= 1 && tree_ns < static_cast<double>(kMaxTimeNs),
            "at this load, a tree must last from a nanosecond to 146 years");
    return static_cast<std::int64_t>(tree_ns);
  }

  joint::Stretch root(Key key, std::uint64_t tree) const {
    joint::Stretch root = axiom_;
    root.random = key.child("joint", tree).bits();
    if (!roots_.fixed()) {
      const double packets = roots_.at(key, tree) * static_cast<double>(axiom_.packets) +
                             key.child("rounding", tree).uniform();
      root.packets = static_cast<std::int64_t>(std::min<double>(packets, joint::kMaxPackets));
      root.bytes = static_cast<double>(root.packets) * mean_size();
      root.idle = idle_of_tree(root);
    }
    return root;
  }

  double ticks_of(const joint::Stretch& stretch) const {
    return stretch.bytes * link_.ticks_per_byte + stretch.idle + stretch.gap_after;
  }

  double idle_of_tree(const joint::Stretch& root) const {
    return std::max(tree_ticks_ - root.gap_after - root.bytes * link_.ticks_per_byte, 0.0);
  }

  void write(const Pending& block, std::int64_t tree_begin_ns, Batch& batch) const {
    static_assert(Batch::kSlack >= joint::kPatternPackets);
    const auto& [stretch, begin, end, depth] = block;
    const double* const ticks =
        lanes_ ? lanes_->expand(stretch, begin, end, batch.sizes())
               : joint::Block::of_this_thread().expand(rules_, patterns_, link_, stretch, begin,
                                                       end, batch.sizes());
    clock_.stamp(ticks, batch.size(), end, tree_begin_ns, batch.times_ns());
  }

  joint::Link link_;
  joint::Patterns patterns_;
  joint::Rules rules_;
  RootMasses roots_;
  std::int64_t interval_ns_;
  double tick_ns_;
  double tree_ticks_;
  std::int64_t tree_ns_;
  joint::Clock clock_;
  std::optional<joint::LaneSampler> lanes_;  // refers to the rules and the patterns
  std::int64_t block_packets_ = joint::kBlockPackets;
  joint::Stretch axiom_{};
};

}  // namespace burstkit::detail
