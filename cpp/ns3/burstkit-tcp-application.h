// An ns-3 application that opens a TCP connection for each row of a burstkit model, and sends that
// row's bytes. It is all in this header, so a program that has no use for it does not compile it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "burstkit-application.h"
#include "burstkit-tcp-sink.h"
#include "ns3/double.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/tcp-header.h"
#include "ns3/tcp-l4-protocol.h"
#include "ns3/tcp-socket-base.h"
#include "ns3/tcp-socket-factory.h"
#include "ns3/trace-source-accessor.h"

namespace ns3 {

// Flows begin at the model's times, however the earlier ones are faring. At the application's stop
// no more begin, and those that are open go on to their end.
class BurstkitTcpApplication : public burstkit_detail::TrafficApplication {
 public:
  using FlowTracedCallback = void (*)(std::uint64_t bytes, Time began);

  static TypeId GetTypeId() {
    using Self = BurstkitTcpApplication;
    const char* const signature = "ns3::BurstkitTcpApplication::FlowTracedCallback";
    static TypeId id =
        WithTrafficAttributes("ns3::BurstkitTcpApplication")
            .AddConstructor<Self>()
            .AddAttribute("BytesColumn", "The column with each flow's bytes, in place of its size.",
                          StringValue(), MakeStringAccessor(&Self::m_bytesColumn),
                          MakeStringChecker())
            .AddTraceSource("FlowStarted", "A flow's time has come.",
                            MakeTraceSourceAccessor(&Self::m_startedTrace), signature)
            .AddTraceSource("FlowCompleted", "The peer has acknowledged all of a flow's bytes.",
                            MakeTraceSourceAccessor(&Self::m_completedTrace), signature)
            .AddTraceSource("FlowFailed", "A flow had no port or route, was reset, or timed out.",
                            MakeTraceSourceAccessor(&Self::m_failedTrace), signature);
    return id;
  }

  // Before the start: adds a flow of your own, such as a measured one, that begins this long after
  // the start. With such flows, ModelFile may be left out.
  void AddFlow(Time after, std::uint64_t bytes) {
    Require(!m_started, "call AddFlow before the application starts");
    Require(!after.IsStrictlyNegative(), "a flow cannot begin before the application starts");
    m_added.emplace(after, bytes);
  }

  // The connections that are not yet freed.
  std::size_t GetOpenConnections() const { return m_flows.size(); }

 protected:
  void DoDispose() override {
    m_flows.clear();
    TrafficApplication::DoDispose();
  }

 private:
  struct Flow {
    Ptr<Socket> socket;
    Time began;
    std::uint64_t bytes, unsent;
    std::uint32_t bufferBytes;
    bool reported = false;
    int bareFins = 0;
  };

  void StartApplication() override {
    m_started = true;
    m_ipv6 = PeerIsIpv6();
    Require(PeekPointer(GetNode()->GetObject<TcpL4Protocol>()), "the node has no internet stack");
    if (!m_added.empty()) {
      m_nextAdded =
          Simulator::Schedule(m_added.begin()->first, &BurstkitTcpApplication::OpenAdded, this);
      if (m_modelFile.empty()) return;
    }
    StartTraffic();
    if (m_bytesColumn.empty()) return;
    try {
      m_column = m_source->model().column(m_bytesColumn);
    } catch (const burstkit::Error& error) {
      Require(false, error.what());
    }
    Require(m_source->model().columns()[*m_column].kind == burstkit::Column::Kind::number,
            "BytesColumn must name a column of numbers, and '" + m_bytesColumn + "' is not one");
  }

  void StopApplication() override {
    m_nextAdded.Cancel();
    StopTraffic();
  }

  void Arrive(std::uint32_t size) override {
    const double bytes = m_column ? std::round(m_source->number(*m_column)) : size;
    Open(static_cast<std::uint64_t>(std::clamp(bytes, 0.0, 0x1p63)));
  }

  void OpenAdded() {
    const auto [after, bytes] = *m_added.begin();
    m_added.erase(m_added.begin());
    Open(bytes);
    if (m_added.empty()) return;
    m_nextAdded = Simulator::Schedule(m_added.begin()->first - after,
                                      &BurstkitTcpApplication::OpenAdded, this);
  }

  void Open(std::uint64_t bytes) {
    using Self = BurstkitTcpApplication;
    m_startedTrace(bytes, Simulator::Now());
    const Ptr<Socket> socket = Socket::CreateSocket(GetNode(), TcpSocketFactory::GetTypeId());
    // By default a finished connection holds its port for four minutes, in which 69 flows a second
    // use up all 16,384. Ports are taken in turn, so this one rests until the others have been
    // used.
    socket->SetAttribute("MaxSegLifetime", DoubleValue(0));
    if ((m_ipv6 ? socket->Bind6() : socket->Bind()) != 0 || socket->Connect(m_peer) != 0) {
      // Closing a socket that never connected frees nothing, unless it is listening.
      socket->Listen();
      socket->Close();
      GetNode()->GetObject<TcpL4Protocol>()->RemoveSocket(DynamicCast<TcpSocketBase>(socket));
      m_failedTrace(bytes, Simulator::Now());
      return;
    }
    m_flows.emplace(PeekPointer(socket),
                    Flow{socket, Simulator::Now(), bytes, bytes, socket->GetTxAvailable()});
    socket->SetConnectCallback(MakeCallback(&Self::Send, this), MakeCallback(&Self::Release, this));
    socket->SetSendCallback(MakeCallback(&Self::SendMore, this));
    socket->SetRecvCallback(MakeCallback(+[](Ptr<Socket> s) { burstkit_detail::Drain(s); }));
    socket->SetCloseCallbacks(MakeNullCallback<void, Ptr<Socket>>(),
                              MakeCallback(&Self::Release, this));
    socket->TraceConnectWithoutContext(
        "State", MakeBoundCallback(&Self::OnState, this, PeekPointer(socket)));
    socket->TraceConnectWithoutContext("Tx", MakeCallback(&Self::OnSegment, this));
  }

  // ns-3 repeats a FIN that has no data for ever, even to a peer that has given up.
  void OnSegment(Ptr<const Packet> data, const TcpHeader& header, Ptr<const TcpSocketBase> socket) {
    constexpr int kMostBareFins = 8;
    if (data->GetSize() > 0 || (header.GetFlags() & TcpHeader::FIN) == 0) return;
    const auto found = m_flows.find(PeekPointer(socket));
    if (found == m_flows.end() || ++found->second.bareFins != kMostBareFins) return;
    Simulator::ScheduleNow(&BurstkitTcpApplication::Reset, this, found->second.socket);
  }

  // Connecting again is the only public way to reset a connection.
  void Reset(Ptr<Socket> socket) {
    if (m_flows.count(PeekPointer(socket)) != 0) socket->Connect(m_peer);
  }

  void SendMore(Ptr<Socket> socket, std::uint32_t) {
    const auto found = m_flows.find(PeekPointer(socket));
    if (found != m_flows.end() && found->second.unsent > 0) Send(socket);
  }

  void Send(Ptr<Socket> socket) {
    std::uint64_t& unsent = m_flows.at(PeekPointer(socket)).unsent;
    const auto part =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(unsent, socket->GetTxAvailable()));
    if (part > 0 && socket->Send(Create<Packet>(part)) > 0) unsent -= part;
    // The FIN rides on the last segment, so the peer does not delay its acknowledgement.
    if (unsent == 0) socket->Close();
  }

  static void OnState(BurstkitTcpApplication* self, Socket* socket, TcpSocket::TcpStates_t,
                      TcpSocket::TcpStates_t state) {
    if (state == TcpSocket::FIN_WAIT_2 || state == TcpSocket::TIME_WAIT) self->Report(socket, true);
    if (state == TcpSocket::CLOSED) self->Release(socket);
  }

  void Report(Socket* socket, bool finAcknowledged) {
    const auto found = m_flows.find(socket);
    if (found == m_flows.end() || std::exchange(found->second.reported, true)) return;
    const Flow& flow = found->second;
    const bool allAcknowledged = flow.unsent == 0 && socket->GetTxAvailable() == flow.bufferBytes;
    const bool complete = allAcknowledged && (finAcknowledged || flow.bytes > 0);
    (complete ? m_completedTrace : m_failedTrace)(flow.bytes, flow.began);
  }

  void Release(Ptr<Socket> socket) {
    Report(PeekPointer(socket), false);
    burstkit_detail::KeepThroughThisEvent(socket);
    m_flows.erase(PeekPointer(socket));
  }

  std::string m_bytesColumn;
  TracedCallback<std::uint64_t, Time> m_startedTrace, m_completedTrace, m_failedTrace;

  bool m_started = false, m_ipv6 = false;
  std::optional<std::size_t> m_column;
  std::multimap<Time, std::uint64_t> m_added;
  EventId m_nextAdded;
  std::map<const Socket*, Flow> m_flows;
};

NS_OBJECT_ENSURE_REGISTERED(BurstkitTcpApplication);

}  // namespace ns3
