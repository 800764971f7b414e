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

// The traffic begins at the application's start. Applications with the same ModelFile and Load
// share one model. GetTypeId describes the attributes.
class BurstkitApplication : public Application {
 public:
  // The default of the Seed attribute: draw a seed from ns-3's own random streams.
  static constexpr std::uint64_t kDrawSeed = std::numeric_limits<std::uint64_t>::max();

  static TypeId GetTypeId();

  // Fixes the ns-3 stream that a seed is drawn from, and returns 1: the streams used.
  int64_t AssignStreams(int64_t stream);

  // Once started: the seed and the start that give the same packets in Python.
  std::uint64_t GetTrafficSeed() const { return m_trafficSeed; }
  std::int64_t GetTrafficStartNs() const { return m_trafficStartNs; }

 protected:
  void DoDispose() override;

 private:
  void StartApplication() override;
  void StopApplication() override;

  std::uint64_t ChooseSeed();
  bool TakesRandomPhase() const;
  void ScheduleNext();
  void Send(std::uint32_t size);

  std::string m_modelFile;
  std::uint64_t m_seed = kDrawSeed;
  std::string m_phase;
  Address m_peer;
  double m_load = 1;
  std::uint32_t m_headerBytes = 0;
  TracedCallback<Ptr<const Packet>> m_txTrace;
  TracedCallback<Ptr<const Packet>> m_txFailedTrace;

  Ptr<UniformRandomVariable> m_seedStream = CreateObject<UniformRandomVariable>();
  std::uint64_t m_trafficSeed = 0;
  std::int64_t m_trafficStartNs = 0;
  std::optional<burstkit::Source> m_source;
  Ptr<Socket> m_socket;
  Time m_origin;
  std::int64_t m_endNs = 0;  // on the model's clock
  EventId m_nextSend;
};

}  // namespace ns3
