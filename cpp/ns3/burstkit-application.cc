#include "burstkit-application.h"

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

#include "burstkit/load.hpp"
#include "burstkit/phase.hpp"
#include "ns3/double.h"
#include "ns3/fatal-error.h"
#include "ns3/inet-socket-address.h"
#include "ns3/inet6-socket-address.h"
#include "ns3/node.h"
#include "ns3/rng-seed-manager.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/trace-source-accessor.h"
#include "ns3/udp-socket-factory.h"
#include "ns3/uinteger.h"

namespace ns3 {
namespace {

constexpr std::uint32_t kMaxUdpPayload = 65507;

burstkit::ModelPtr SharedModel(const std::string& file, double load) {
  static std::map<std::pair<std::string, double>, std::weak_ptr<const burstkit::Model>> inUse;
  auto& entry = inUse[{file, load}];
  burstkit::ModelPtr model = entry.lock();
  if (!model) entry = model = burstkit::load_model(file, load);
  return model;
}

// The seed of the application that started first in this simulation.
std::uint64_t FirstSeed(std::uint64_t seed) {
  static std::optional<std::uint64_t> first;
  if (!first) {
    first = seed;
    Simulator::ScheduleDestroy(+[] { first.reset(); });
  }
  return *first;
}

}  // namespace

namespace burstkit_detail {

TypeId TrafficApplication::WithTrafficAttributes(const std::string& name) {
  using Self = TrafficApplication;
  return TypeId(name.c_str())
      .SetParent<Application>()
      .SetGroupName("Applications")
      .AddAttribute("ModelFile", "A model saved by burstkit.", StringValue(),
                    MakeStringAccessor(&Self::m_modelFile), MakeStringChecker())
      .AddAttribute("Peer", "The destination: an InetSocketAddress or Inet6SocketAddress.",
                    AddressValue(), MakeAddressAccessor(&Self::m_peer), MakeAddressChecker())
      .AddAttribute("Seed",
                    "burstkit's seed in run 1; each later run adds 2^32. The default draws "
                    "one from ns-3's random streams.",
                    UintegerValue(kDrawSeed), MakeUintegerAccessor(&Self::m_seed),
                    MakeUintegerChecker<std::uint64_t>())
      .AddAttribute("Phase",
                    "Where in its run the traffic begins: \"start\", \"random\", or \"auto\" for "
                    "the start with the simulation's first seed and random with any other.",
                    StringValue("auto"), MakeStringAccessor(&Self::m_phase), MakeStringChecker())
      .AddAttribute("Load", "Multiplies the model's mean rate.", DoubleValue(1),
                    MakeDoubleAccessor(&Self::m_load), MakeDoubleChecker<double>(1e-6, 1e6));
}

int64_t TrafficApplication::AssignStreams(int64_t stream) {
  m_seedStream->SetStream(stream);
  return 1;
}

void TrafficApplication::DoDispose() {
  m_source.reset();
  Application::DoDispose();
}

void TrafficApplication::Require(bool condition, const std::string& complaint) const {
  if (!condition) NS_FATAL_ERROR(GetInstanceTypeId().GetName() << ": " << complaint);
}

bool TrafficApplication::PeerIsIpv6() const {
  if (InetSocketAddress::IsMatchingType(m_peer)) return false;
  Require(Inet6SocketAddress::IsMatchingType(m_peer),
          "set the Peer attribute to an address and a port");
  return true;
}

void TrafficApplication::StartTraffic() {
  Require(!m_modelFile.empty(), "set the ModelFile attribute");
  m_trafficSeed = ChooseSeed();
  try {
    const burstkit::ModelPtr model = SharedModel(m_modelFile, m_load);
    const bool random = TakesRandomPhase();
    m_trafficStartNs = random ? burstkit::random_phase_ns(*model, m_trafficSeed) : 0;
    m_source.emplace(random ? burstkit::with_random_phase(model) : model, m_trafficSeed);
  } catch (const burstkit::Error& error) {
    Require(false, error.what());
  }

  m_origin = Simulator::Now();
  // On a clock coarser than nanoseconds, the simulator's last time does not fit in them.
  m_endNs = Time::GetResolution() < Time::NS
                ? burstkit::kMaxTimeNs
                : (Simulator::GetMaximumSimulationTime() - m_origin).GetNanoSeconds();
  ScheduleNext();
}

void TrafficApplication::StopTraffic() {
  m_nextArrival.Cancel();
  m_source.reset();
}

std::uint64_t TrafficApplication::ChooseSeed() {
  // Seeds are hashed into keys, so those of successive runs are as unrelated as any others.
  if (m_seed != kDrawSeed) return m_seed + ((RngSeedManager::GetRun() - 1) << 32);
  // In halves, since a draw has just under 32 bits; 52 in all, which a double holds exactly.
  constexpr std::uint32_t kHalf = 1 << 26;
  const std::uint64_t high = m_seedStream->GetInteger(0, kHalf - 1);
  return high * kHalf + m_seedStream->GetInteger(0, kHalf - 1);
}

// Only the phases relative to one another matter, so a lone source keeps the run of its seed.
bool TrafficApplication::TakesRandomPhase() const {
  Require(m_phase == "auto" || m_phase == "start" || m_phase == "random",
          "Phase must be auto, start or random, not " + m_phase);
  const bool first = FirstSeed(m_trafficSeed) == m_trafficSeed;
  return m_phase == "random" || (m_phase == "auto" && !first);
}

void TrafficApplication::ScheduleNext() {
  if (const auto packet = m_source->next_before(m_endNs)) {
    const Time delay = m_origin + NanoSeconds(packet->time_ns) - Simulator::Now();
    m_nextArrival =
        Simulator::Schedule(delay, &TrafficApplication::ArriveAndGoOn, this, packet->size);
  }
}

void TrafficApplication::ArriveAndGoOn(std::uint32_t size) {
  Arrive(size);
  ScheduleNext();
}

}  // namespace burstkit_detail

NS_OBJECT_ENSURE_REGISTERED(BurstkitApplication);

TypeId BurstkitApplication::GetTypeId() {
  using Self = BurstkitApplication;
  static TypeId id =
      WithTrafficAttributes("ns3::BurstkitApplication")
          .AddConstructor<Self>()
          .AddAttribute("HeaderBytes",
                        "Bytes of each model packet that the layers below add. The default "
                        "makes the model's size that of the IPv4 packet.",
                        UintegerValue(28), MakeUintegerAccessor(&Self::m_headerBytes),
                        MakeUintegerChecker<std::uint32_t>())
          .AddTraceSource("Tx", "The socket took a datagram.",
                          MakeTraceSourceAccessor(&Self::m_txTrace), "ns3::Packet::TracedCallback")
          .AddTraceSource("TxFailed", "The socket refused a datagram, as for want of a route.",
                          MakeTraceSourceAccessor(&Self::m_txFailedTrace),
                          "ns3::Packet::TracedCallback");
  return id;
}

void BurstkitApplication::DoDispose() {
  m_socket = nullptr;
  TrafficApplication::DoDispose();
}

void BurstkitApplication::StartApplication() {
  const bool ipv6 = PeerIsIpv6();
  Require(PeekPointer(GetNode()->GetObject<UdpSocketFactory>()), "the node has no internet stack");
  m_socket = Socket::CreateSocket(GetNode(), UdpSocketFactory::GetTypeId());
  Require((ipv6 ? m_socket->Bind6() : m_socket->Bind()) == 0, "the node has no UDP port left");
  m_socket->SetAllowBroadcast(true);
  m_socket->Connect(m_peer);
  m_socket->ShutdownRecv();
  StartTraffic();
}

void BurstkitApplication::StopApplication() {
  StopTraffic();
  if (m_socket) m_socket->Close();
}

void BurstkitApplication::Arrive(std::uint32_t size) {
  std::uint32_t left = size - std::min(size, m_headerBytes);
  do {
    const std::uint32_t payload = std::min(left, kMaxUdpPayload);
    const Ptr<Packet> datagram = Create<Packet>(payload);
    (m_socket->Send(datagram) >= 0 ? m_txTrace : m_txFailedTrace)(datagram);
    left -= payload;
  } while (left > 0);
}

}  // namespace ns3
