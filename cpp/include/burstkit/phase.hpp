// Sources that are independent in phase.
//
// Every run of some models follows one outline from time 0, so runs of different seeds burst
// together. Starting each at a uniformly random point of the outline makes its expected rate the
// same at all times, and then the variances of sources add.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "burstkit/model.hpp"
#include "burstkit/packet.hpp"
#include "burstkit/support/error.hpp"

namespace burstkit {

// Where in the run of `seed` with_random_phase(model) begins.
inline std::int64_t random_phase_ns(const Model& model, std::uint64_t seed) {
  const detail::Phases phases = model.phases();
  const auto choices = static_cast<std::uint64_t>(phases.period_ns / phases.step_ns);
  if (choices == 0) return 0;
  const std::uint64_t draw = detail::Key(seed).child("random phase").bits();
  return static_cast<std::int64_t>(draw % choices) * phases.step_ns;
}

namespace detail {

// Its first packets may come before time 0. A Source drops them, as it does any before its start.
class ShiftedGenerator final : public Generator {
 public:
  ShiftedGenerator(const Model& model, Key key, std::int64_t start_ns)
      : shift_ns_(random_phase_ns(model, key.bits())), inner_(model.open(key, later(start_ns))) {}

  std::int64_t next(Batch& batch) override {
    const std::int64_t frontier_ns = inner_->next(batch), shift_ns = shift_ns_;
    std::int64_t* const times_ns = batch.times_ns();
    for (std::size_t i = 0, count = batch.size(); i < count; ++i) times_ns[i] -= shift_ns;
    return frontier_ns >= kMaxTimeNs ? kMaxTimeNs : frontier_ns - shift_ns;
  }

  std::uint64_t skip(std::int64_t time_ns) override { return inner_->skip(later(time_ns)); }
  Tally tally(std::int64_t time_ns) override { return inner_->tally(later(time_ns)); }

 private:
  std::int64_t later(std::int64_t time_ns) const {
    return std::min(time_ns, kMaxTimeNs - shift_ns_) + shift_ns_;
  }

  std::int64_t shift_ns_;
  std::unique_ptr<Generator> inner_;
};

class RandomPhase final : public Model {
 public:
  explicit RandomPhase(ModelPtr inner) : inner_(std::move(inner)) {}

  double packet_rate() const override { return inner_->packet_rate(); }
  double mean_size() const override { return inner_->mean_size(); }
  std::int64_t interval_ns() const override { return inner_->interval_ns(); }
  Access access() const override { return inner_->access(); }
  Cuts cuts() const override {
    const Cuts own = inner_->cuts();
    return inner_->phases().step_ns % own.step_ns == 0 ? own : own.anywhere(packet_rate());
  }
  const std::vector<Column>& columns() const override { return inner_->columns(); }

  std::unique_ptr<Generator> open(Key key, std::int64_t start_ns) const override {
    return std::make_unique<ShiftedGenerator>(*inner_, key, start_ns);
  }

  bool direct_counts(Key key, std::uint64_t first, std::size_t count, std::int32_t* out,
                     std::size_t threads) const override {
    if (inner_->phases().step_ns != interval_ns()) return false;
    first += static_cast<std::uint64_t>(random_phase_ns(*inner_, key.bits()) / interval_ns());
    return inner_->direct_counts(key, first, count, out, threads);
  }

  bool add_totals(Key key, const Bins& bins) const override {
    Bins later = bins;
    const std::int64_t shift_ns = random_phase_ns(*inner_, key.bits());
    if (bins.edge_ns(bins.size) > kMaxTimeNs - shift_ns) return false;
    later.start_ns += shift_ns;
    return inner_->add_totals(key, later);
  }

 private:
  ModelPtr inner_;
};

}  // namespace detail

// The model for one of several sources. Each seed's run begins at a point that the seed decides.
// A model whose expected rate is constant already is returned as it is.
inline ModelPtr with_random_phase(ModelPtr model) {
  detail::require(model != nullptr, "with_random_phase needs a model");
  if (model->phases().period_ns == 0) return model;
  return std::make_shared<detail::RandomPhase>(std::move(model));
}

}  // namespace burstkit
