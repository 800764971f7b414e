// Sources of burstkit traffic share one drop-tail link. Prints their loss and delay as JSON.
#include <iostream>
#include <vector>

#include "burstkit-application.h"
#include "ns3/core-module.h"
#include "ns3/data-rate.h"
#include "ns3/flow-monitor-helper.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/point-to-point-helper.h"

using namespace ns3;

int main(int argc, char** argv) {
  DataRate rate("10Mbps");
  QueueSize buffer("50p");
  Time start = Seconds(1), duration = Seconds(60);
  unsigned sources = 1;
  CommandLine options;
  options.AddValue("model", "ns3::BurstkitApplication::ModelFile");
  options.AddValue("seed", "ns3::BurstkitApplication::Seed");
  options.AddValue("load", "ns3::BurstkitApplication::Load");
  options.AddValue("rate", "The link's rate", rate);
  options.AddValue("buffer", "The packets that may wait", buffer);
  options.AddValue("duration", "How long the sources send", duration);
  options.AddValue("sources", "How many sources; leave out --seed for several", sources);
  options.Parse(argc, argv);

  NodeContainer nodes(2);
  InternetStackHelper().Install(nodes);
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", DataRateValue(rate));
  link.SetDeviceAttribute("Mtu", UintegerValue(65535));  // no fragments
  link.SetQueue("ns3::DropTailQueue<Packet>", "MaxSize", QueueSizeValue(buffer));
  link.DisableFlowControl();  // or ns-3 puts a queue discipline in front of the link
  const auto ends = Ipv4AddressHelper("192.0.2.0", "255.255.255.0").Assign(link.Install(nodes));
  const InetSocketAddress peer(ends.GetAddress(1), 9);
  PacketSinkHelper("ns3::UdpSocketFactory", peer).Install(nodes.Get(1));

  std::vector<Ptr<BurstkitApplication>> senders;
  for (unsigned i = 0; i < sources; ++i) {
    const auto sender = CreateObject<BurstkitApplication>();
    sender->SetAttribute("Peer", AddressValue(peer));
    sender->SetAttribute("HeaderBytes", UintegerValue(30));  // UDP 8, IPv4 20, PPP 2
    sender->SetStartTime(start);
    sender->SetStopTime(start + duration);
    nodes.Get(0)->AddApplication(sender);
    senders.push_back(sender);
  }

  const Time drain = Seconds(1000);
  FlowMonitorHelper flows;
  flows.SetMonitorAttribute("MaxPerHopDelay", TimeValue(drain));
  flows.InstallAll();
  Simulator::Stop(start + duration + drain);
  Simulator::Run();

  double sent = 0, received = 0, delay = 0;
  for (const auto& [id, flow] : flows.GetMonitor()->GetFlowStats()) {
    sent += flow.txPackets;
    received += flow.rxPackets;
    delay += flow.delaySum.GetSeconds();
  }
  std::cout.precision(12);
  std::cout << R"({"packets": )" << sent << R"(, "lost": )" << sent - received
            << R"(, "mean_delay": )" << (received > 0 ? delay / received : 0) << R"(, "seeds": [)";
  for (unsigned i = 0; i < sources; ++i)
    std::cout << (i ? ", " : "") << senders[i]->GetTrafficSeed();
  std::cout << R"(], "starts_ns": [)";
  for (unsigned i = 0; i < sources; ++i)
    std::cout << (i ? ", " : "") << senders[i]->GetTrafficStartNs();
  std::cout << "]}\n";
  Simulator::Destroy();
}
