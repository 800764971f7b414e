// An ns-3 application that sends the traffic of a burstkit model over UDP.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "burstkit/source.hpp"
#include "ns3/address.h"
#include "ns3/application.h"
#include "ns3/event-id.h"
#include "ns3/packet.h"
#include "ns3/random-variable-stream.h"
#include "ns3/socket.h"
#include "ns3/traced-callback.h"

namespace ns3 {
namespace burstkit_detail {

// What burstkit's applications share: a model, a seed and a phase, and the model's rows on the
// simulator's clock. It has no TypeId, since Config::SetDefault does not see a parent's attributes.
class TrafficApplication : public Application {
 public:
  // The default of the Seed attribute: draw a seed from ns-3's own random streams.
  static constexpr std::uint64_t kDrawSeed = std::numeric_limits<std::uint64_t>::max();

  // Fixes the ns-3 stream that a seed is drawn from, and returns 1: the streams used.
  int64_t AssignStreams(int64_t stream);

  // Once started: the seed and the start that give the same packets in Python.
  std::uint64_t GetTrafficSeed() const { return m_trafficSeed; }
  std::int64_t GetTrafficStartNs() const { return m_trafficStartNs; }

 protected:
  static TypeId WithTrafficAttributes(const std::string& name);

  void DoDispose() override;
  void Require(bool condition, const std::string& complaint) const;
  bool PeerIsIpv6() const;
  void StartTraffic();
  void StopTraffic();

  // Called at each row's time. m_source has that row's other columns.
  virtual void Arrive(std::uint32_t size) = 0;

  std::string m_modelFile;
  Address m_peer;
  std::optional<burstkit::Source> m_source;

 private:
  std::uint64_t ChooseSeed();
  bool TakesRandomPhase() const;
  void ScheduleNext();
  void ArriveAndGoOn(std::uint32_t size);

  std::uint64_t m_seed = kDrawSeed;
  std::string m_phase;
  double m_load = 1;

  Ptr<UniformRandomVariable> m_seedStream = CreateObject<UniformRandomVariable>();
  std::uint64_t m_trafficSeed = 0;
  std::int64_t m_trafficStartNs = 0;
  Time m_origin;
  std::int64_t m_endNs = 0;  // on the model's clock
  EventId m_nextArrival;
};

}  // namespace burstkit_detail

// The traffic begins at the application's start. Applications with the same ModelFile and Load
// share one model. GetTypeId describes the attributes.
class BurstkitApplication : public burstkit_detail::TrafficApplication {
 public:
  static TypeId GetTypeId();

 protected:
  void DoDispose() override;

 private:
  void StartApplication() override;
  void StopApplication() override;
  void Arrive(std::uint32_t size) override;

  std::uint32_t m_headerBytes = 0;
  TracedCallback<Ptr<const Packet>> m_txTrace;
  TracedCallback<Ptr<const Packet>> m_txFailedTrace;
  Ptr<Socket> m_socket;
};

}  // namespace ns3
