// probe MODEL_FILE UNIT: a lone node sends for five seconds, to itself over IPv6 and to an IPv4
// address that it has no route to, on a clock that counts in the unit. Prints each datagram's fate,
// time and payload, then both seeds.
#include <iostream>
#include <map>

#include "burstkit-application.h"
#include "ns3/inet-socket-address.h"
#include "ns3/inet6-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/object-factory.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "tcp_probe.h"  // here, since each translation unit costs seconds

using namespace ns3;

namespace {

void Print(std::string fate, Ptr<const Packet> datagram) {
  std::cout << fate << ' ' << Simulator::Now().GetNanoSeconds() << ' ' << datagram->GetSize()
            << '\n';
}

Ptr<BurstkitApplication> AddSender(Ptr<Node> node, const char* file, const Address& peer) {
  ObjectFactory factory("ns3::BurstkitApplication", "ModelFile", StringValue(file), "Peer",
                        AddressValue(peer));
  const auto sender = factory.Create<BurstkitApplication>();
  sender->AssignStreams(7);
  sender->TraceConnect("Tx", "sent", MakeCallback(&Print));
  sender->TraceConnect("TxFailed", "refused", MakeCallback(&Print));
  sender->SetStartTime(Seconds(2));
  sender->SetStopTime(Seconds(7));
  node->AddApplication(sender);
  return sender;
}

}  // namespace

int main(int argc, char** argv) {
  if (argv[1] == std::string("tcp")) return tcp_probe::Main(argc - 1, argv + 1);
  const std::map<std::string, Time::Unit> units{
      {"ms", Time::MS}, {"us", Time::US}, {"ns", Time::NS}, {"ps", Time::PS}};
  Time::SetResolution(units.at(argv[2]));
  const auto node = CreateObject<Node>();
  InternetStackHelper().Install(node);
  const auto looped = AddSender(node, argv[1], Inet6SocketAddress(Ipv6Address::GetLoopback(), 9));
  const auto unrouted = AddSender(node, argv[1], InetSocketAddress("192.0.2.1", 9));
  Simulator::Run();
  std::cout << looped->GetTrafficSeed() << ' ' << unrouted->GetTrafficSeed() << '\n';
  Simulator::Destroy();
}
