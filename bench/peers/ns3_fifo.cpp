// ns-3's drop-tail link at its leanest: packets go straight to a point-to-point device, with no
// IP stack, and one arrival is scheduled at a time so that the event queue stays small.
#include <cstddef>
#include <cstdint>
#include <vector>

#include "ns3/data-rate.h"
#include "ns3/node-container.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/point-to-point-net-device.h"
#include "ns3/simulator.h"

namespace {

constexpr std::uint32_t kPppHeader = 2;
constexpr std::uint16_t kIpv4 = 0x0800;

struct Replay {
  const std::int64_t* times_ns;
  const std::uint32_t* sizes;
  std::size_t count;
  ns3::Ptr<ns3::NetDevice> device;
  std::vector<std::int64_t> admitted_ns;
  std::size_t served = 0;
  double waited_ns = 0;

  void arrive(std::size_t index) {
    admitted_ns.push_back(times_ns[index]);
    const auto packet = ns3::Create<ns3::Packet>(sizes[index] - kPppHeader);
    if (!device->Send(packet, {}, kIpv4)) admitted_ns.pop_back();
    if (index + 1 == count) return;
    const ns3::Time gap = ns3::NanoSeconds(times_ns[index + 1] - times_ns[index]);
    ns3::Simulator::Schedule(gap, &Replay::arrive, this, index + 1);
  }

  void serve(ns3::Ptr<const ns3::Packet>) {
    waited_ns += ns3::Simulator::Now().GetNanoSeconds() - admitted_ns[served++];
  }
};

bool discard(ns3::Ptr<ns3::NetDevice>, ns3::Ptr<const ns3::Packet>, std::uint16_t,
             const ns3::Address&) {
  return true;
}

}  // namespace

// Writes the loss ratio and the mean wait to `out`.
extern "C" void ns3_fifo(const std::int64_t* times_ns, const std::uint32_t* sizes,
                         std::size_t count, std::uint64_t rate, std::uint32_t buffer_packets,
                         double* out) {
  using namespace ns3;
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(rate)));
  link.SetQueue("ns3::DropTailQueue<Packet>", "MaxSize",
                QueueSizeValue(QueueSize(QueueSizeUnit::PACKETS, buffer_packets)));
  link.DisableFlowControl();
  const NetDeviceContainer ends = link.Install(NodeContainer(2));
  ends.Get(1)->SetReceiveCallback(MakeCallback(&discard));

  Replay replay{times_ns, sizes, count, ends.Get(0), {}};
  replay.admitted_ns.reserve(count);
  ends.Get(0)->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(&Replay::serve, &replay));
  Simulator::Schedule(NanoSeconds(times_ns[0]), &Replay::arrive, &replay, 0);
  Simulator::Run();
  Simulator::Destroy();
  out[0] = 1 - static_cast<double>(replay.served) / static_cast<double>(count);
  out[1] = replay.waited_ns * 1e-9 / static_cast<double>(replay.served);
}
