// TCP flows share one drop-tail link. Prints how long they take to complete, for the measured
// flows, for a model's, and for Poisson arrivals with sizes drawn independently from the measured
// ones.
#include <algorithm>
#include <cstdio>
#include <fstream>
#include <functional>
#include <string>
#include <vector>

#include "burstkit-tcp-application.h"
#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/data-rate.h"
#include "ns3/inet-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/queue-size.h"
#include "ns3/uinteger.h"

using namespace ns3;

namespace {

struct Flow {
  double seconds;
  std::uint64_t bytes;
};

// The first two columns of the CSV that burstkit writes, with the first flow at time 0.
std::vector<Flow> ReadFlows(const std::string& path) {
  std::ifstream file(path);
  std::string line;
  NS_ABORT_MSG_UNLESS(std::getline(file, line) && line.rfind("time,size", 0) == 0,
                      "--flows must be a CSV file that burstkit wrote, not '" << path << "'");
  std::vector<Flow> flows;
  long double first = 0;  // a date in seconds has more digits than a double
  while (std::getline(file, line)) {
    long double seconds;
    unsigned long long bytes;
    NS_ABORT_MSG_UNLESS(std::sscanf(line.c_str(), "%Lf,%llu", &seconds, &bytes) == 2,
                        path << " has a line with no time and size: " << line);
    if (flows.empty()) first = seconds;
    flows.push_back({static_cast<double>(seconds - first), bytes});
  }
  NS_ABORT_MSG_UNLESS(flows.size() > 1 && flows.back().seconds > 0, path << " has too few flows");
  return flows;
}

struct Network {
  DataRate rate{"20Mbps"};
  Time roundTrip = MilliSeconds(20);
  QueueSize buffer{"100p"};
  Time duration;
};

struct Tally {
  std::vector<double> seconds;  // of each flow that completed
  std::uint64_t flows = 0, offered = 0, delivered = 0;

  void Started(std::uint64_t bytes, Time) { ++flows, offered += bytes; }
  void Completed(std::uint64_t, Time began) {
    seconds.push_back((Simulator::Now() - began).GetSeconds());
  }
};

using Traffic = std::function<void(BurstkitTcpApplication& sender, unsigned run)>;

void Simulate(const Network& network, const Traffic& traffic, unsigned run, Tally& tally) {
  NodeContainer nodes(2);
  InternetStackHelper().Install(nodes);
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", DataRateValue(network.rate));
  link.SetChannelAttribute("Delay", TimeValue(network.roundTrip / 2));
  link.SetQueue("ns3::DropTailQueue<Packet>", "MaxSize", QueueSizeValue(network.buffer));
  link.DisableFlowControl();  // or ns-3 puts a queue discipline in front of the link
  const auto ends = Ipv4AddressHelper("192.0.2.0", "255.255.255.0").Assign(link.Install(nodes));

  const AddressValue server(InetSocketAddress(ends.GetAddress(1), 80));
  const auto sink = CreateObjectWithAttributes<BurstkitTcpSink>("Local", server);
  nodes.Get(1)->AddApplication(sink);
  const auto sender = CreateObjectWithAttributes<BurstkitTcpApplication>("Peer", server);
  sender->TraceConnectWithoutContext("FlowStarted", MakeCallback(&Tally::Started, &tally));
  sender->TraceConnectWithoutContext("FlowCompleted", MakeCallback(&Tally::Completed, &tally));
  sender->SetStopTime(network.duration);
  nodes.Get(0)->AddApplication(sender);
  traffic(*sender, run);

  Simulator::Stop(network.duration + Hours(1));  // time for the last flows to end
  Simulator::Run();
  tally.delivered += sink->GetTotalRx();
  Simulator::Destroy();
}

void Report(const char* name, const Network& network, unsigned runs, const Traffic& traffic) {
  Tally tally;
  for (unsigned run = 1; run <= runs; ++run) Simulate(network, traffic, run, tally);
  std::vector<double>& seconds = tally.seconds;
  std::sort(seconds.begin(), seconds.end());
  std::printf("%-8s %7.0f %11.0f %11.0f %7.1f", name, 1.0 * tally.flows / runs,
              1.0 * tally.offered / runs, 1.0 * tally.delivered / runs,
              1.0 * (tally.flows - seconds.size()) / runs);
  for (const double share : {0.5, 0.9, 0.99}) {
    if (!seconds.empty()) std::printf(" %8.1f", 1e3 * seconds[share * seconds.size()]);
  }
  std::printf("\n");
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char** argv) {
  // Nearer to today's hosts than ns-3's defaults. The command line can set these and others.
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 20));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 20));
  Config::SetDefault("ns3::TcpSocket::ConnTimeout", TimeValue(Seconds(1)));
  Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));

  Network network;
  std::string flowFile, modelFile;
  unsigned runs = 5;
  CommandLine options;
  options.AddValue("flows", "The measured flows, as CSV", flowFile);
  options.AddValue("model", "A model of them", modelFile);
  options.AddValue("rate", "The link's rate", network.rate);
  options.AddValue("rtt", "Its round-trip time when idle", network.roundTrip);
  options.AddValue("buffer", "The packets that may wait", network.buffer);
  options.AddValue("duration", "How long flows begin; 0 is as long as measured", network.duration);
  options.AddValue("runs", "The runs of the model and of Poisson to pool", runs);
  options.Parse(argc, argv);
  NS_ABORT_MSG_UNLESS(std::ifstream(modelFile), "cannot read --model '" << modelFile << "'");
  NS_ABORT_MSG_IF(runs == 0, "--runs must be at least 1");
  const std::vector<Flow> real = ReadFlows(flowFile);
  if (network.duration.IsZero()) network.duration = Seconds(real.back().seconds) + MicroSeconds(1);

  std::printf("traffic    flows   offered B delivered B  failed   p50 ms   p90 ms   p99 ms\n");
  Report("real", network, 1, [&](BurstkitTcpApplication& sender, unsigned) {
    for (const Flow& flow : real) sender.AddFlow(Seconds(flow.seconds), flow.bytes);
  });
  Report("burstkit", network, runs, [&](BurstkitTcpApplication& sender, unsigned run) {
    sender.SetAttribute("ModelFile", StringValue(modelFile));
    sender.SetAttribute("Seed", UintegerValue(run));
  });
  Report("Poisson", network, runs, [&](BurstkitTcpApplication& sender, unsigned) {
    const auto gap = CreateObject<ExponentialRandomVariable>();
    const auto choice = CreateObject<UniformRandomVariable>();
    const double meanGap = real.back().seconds / (real.size() - 1);
    for (double t = 0; t < network.duration.GetSeconds(); t += gap->GetValue(meanGap, 0)) {
      sender.AddFlow(Seconds(t), real[choice->GetInteger(0, real.size() - 1)].bytes);
    }
  });
}
