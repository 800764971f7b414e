// Uses every public C++ name of release 0.1. It only has to compile.
#include <burstkit/burstkit.hpp>
#include <type_traits>

using namespace burstkit;

static_assert(std::is_base_of_v<std::runtime_error, Error>);
static_assert(kMaxTimeNs == std::int64_t{1} << 62 && unlimited > 1e308);
static_assert(std::is_same_v<ModelPtr, std::shared_ptr<const Model>>);
static_assert(std::is_move_constructible_v<Source> && std::is_move_assignable_v<Source>);

void take_packets(std::int64_t* times_ns, std::uint32_t* sizes) {
  const ModelPtr models[] = {load_model("file"), load_model("file", 2), parse_model("text"),
                             parse_model("text", 2)};
  Source source(models[0], 1), later(models[0], 1, 5);
  const Model& model = source.model();
  const double rates[] = {model.packet_rate(), model.mean_size(), model.bit_rate()};
  const std::int64_t interval_ns = model.interval_ns();
  const Access ways[] = {model.access(), Access::sequential, Access::skippable, Access::seekable};

  const auto [time_ns, size] = source.next();
  const Packet made{time_ns, size};
  const std::optional<Packet> next = source.next_before(made.time_ns + made.size);
  const std::uint64_t counts[] = {source.read(times_ns, sizes, 8),
                                  source.read(times_ns, sizes, 8, 100), source.skip(100)};
}

void queue_packets(const std::int64_t* times_ns, const std::uint32_t* sizes, double* waits) {
  const Link link{1e6, unlimited, 10};
  const double limits[] = {link.rate, link.buffer, link.buffer_packets};
  const QueueProbes probes{{0.5}, {1500}};
  const bool none = probes.empty() || probes.quantiles.empty() || probes.tail_levels.empty();

  Fifo plain(link), probed(link, probes);
  const std::optional<double> wait = plain.offer(0, 1500);
  plain.offer(times_ns, sizes, 8);
  plain.offer(times_ns, sizes, 8, waits);
  const QueueStats stats = plain.stats();
  const std::uint64_t counts[] = {stats.packets, stats.bytes, stats.lost_packets, stats.lost_bytes};
  const double figures[] = {stats.loss_ratio, stats.byte_loss_ratio,    stats.mean_wait,
                            stats.max_wait,   stats.mean_queue_packets, stats.mean_queue_bytes};
  const std::vector<double> distributions[] = {stats.wait_quantiles, stats.tail};

  const SweepOptions options{QueueDetail::per_packet, probes, 2};
  const SweepOptions same{options.detail, options.probes, options.threads};
  const QueueDetail others[] = {QueueDetail::loss, QueueDetail::summary};
  FifoSweep sweep({link, link}), detailed({link}, options);
  sweep.offer(times_ns, sizes, sweep.size());
  detailed.offer(times_ns, sizes, 8, waits);
  const std::vector<QueueStats> all = sweep.stats();
}
