// probe tcp [OPTIONS]: TCP applications send to a sink over one link. Prints each flow's start and
// end, each application's seed and phase, and then what was delivered and what is left.
#pragma once

#include <algorithm>
#include <iostream>
#include <vector>

#include "burstkit-tcp-application.h"
#include "ns3/command-line.h"
#include "ns3/error-model.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv6-address-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/packet-sink.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/pointer.h"
#include "ns3/rtt-estimator.h"

namespace tcp_probe {

using namespace ns3;

// Each socket has one, so the living ones count the sockets that are in memory, whoever holds them.
class CountedEstimator : public RttMeanDeviation {
 public:
  static inline int alive = 0, most = 0;

  static TypeId GetTypeId() {
    static TypeId id =
        TypeId("CountedEstimator").SetParent<RttMeanDeviation>().AddConstructor<CountedEstimator>();
    return id;
  }
  CountedEstimator() { most = std::max(most, ++alive); }
  CountedEstimator(const CountedEstimator& other) : RttMeanDeviation(other) {
    most = std::max(most, ++alive);
  }
  ~CountedEstimator() override { --alive; }
  TypeId GetInstanceTypeId() const override { return GetTypeId(); }
  Ptr<RttEstimator> Copy() const override { return CopyObject<CountedEstimator>(this); }
};

inline void Print(std::string event, std::uint64_t bytes, Time began) {
  std::cout << event << ' ' << began.GetNanoSeconds() << ' ' << bytes << ' '
            << (Simulator::Now() - began).GetNanoSeconds() << '\n';
}

inline int Main(int argc, char** argv) {
  std::string rate = "100Gbps", delay = "10us", peer = "ipv4";
  Time duration = Seconds(1);
  double loss = 0;
  unsigned sources = 1;
  CommandLine options;
  options.AddValue("rate", "", rate);
  options.AddValue("delay", "", delay);
  options.AddValue("peer", "ipv4, ipv6, packet-sink, closed or unrouted", peer);
  options.AddValue("duration", "", duration);
  options.AddValue("loss", "The share of packets lost in each direction", loss);
  options.AddValue("sources", "", sources);
  options.Parse(argc, argv);

  NodeContainer nodes(2);
  InternetStackHelper().Install(nodes);
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", StringValue(rate));
  link.SetChannelAttribute("Delay", StringValue(delay));
  const NetDeviceContainer devices = link.Install(nodes);
  for (unsigned i = 0; i < 2; ++i) {
    nodes.Get(i)->GetObject<TcpL4Protocol>()->SetAttribute(
        "RttEstimatorType", TypeIdValue(CountedEstimator::GetTypeId()));
    const auto errors = CreateObject<RateErrorModel>();
    errors->SetUnit(RateErrorModel::ERROR_UNIT_PACKET);
    errors->SetRate(loss);
    devices.Get(i)->SetAttribute("ReceiveErrorModel", PointerValue(errors));
  }
  Address server = InetSocketAddress(
      Ipv4AddressHelper("192.0.2.0", "255.255.255.0").Assign(devices).GetAddress(1), 80);
  if (peer == "ipv6")
    server = Inet6SocketAddress(Ipv6AddressHelper().Assign(devices).GetAddress(1, 1), 80);

  const auto sink = CreateObjectWithAttributes<BurstkitTcpSink>("Local", AddressValue(server));
  Ptr<PacketSink> theirs;
  if (peer == "packet-sink") {
    theirs = DynamicCast<PacketSink>(
        PacketSinkHelper("ns3::TcpSocketFactory", server).Install(nodes.Get(1)).Get(0));
  } else if (peer != "closed") {
    nodes.Get(1)->AddApplication(sink);
  }
  if (peer == "unrouted") server = InetSocketAddress("198.51.100.1", 80);

  std::vector<Ptr<BurstkitTcpApplication>> senders;
  for (unsigned i = 0; i < sources; ++i) {
    const auto sender =
        CreateObjectWithAttributes<BurstkitTcpApplication>("Peer", AddressValue(server));
    for (const char* event : {"FlowStarted", "FlowCompleted", "FlowFailed"}) {
      sender->TraceConnect(event, event, MakeCallback(&Print));
    }
    sender->SetStartTime(Seconds(2));
    sender->SetStopTime(Seconds(2) + duration);
    nodes.Get(0)->AddApplication(sender);
    senders.push_back(sender);
  }
  Simulator::Stop(duration + Days(2));  // under heavy loss, a segment may take minutes
  Simulator::Run();

  std::size_t open = sink->GetOpenConnections();
  for (const auto& sender : senders) {
    std::cout << "source " << sender->GetTrafficSeed() << ' ' << sender->GetTrafficStartNs()
              << '\n';
    open += sender->GetOpenConnections();
  }
  std::cout << "delivered " << (theirs ? theirs->GetTotalRx() : sink->GetTotalRx()) << "\nopen "
            << open << "\nsockets " << CountedEstimator::alive << "\nmost_sockets "
            << CountedEstimator::most << '\n';
  Simulator::Destroy();
  return 0;
}

}  // namespace tcp_probe
