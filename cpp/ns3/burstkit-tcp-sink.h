// The receiver for BurstkitTcpApplication. ns-3's PacketSink also serves, but it keeps every socket
// that it has accepted until the simulation ends.
#pragma once

#include <cstddef>
#include <cstdint>
#include <set>

#include "ns3/abort.h"
#include "ns3/address.h"
#include "ns3/application.h"
#include "ns3/node.h"
#include "ns3/packet.h"
#include "ns3/simulator.h"
#include "ns3/tcp-socket-factory.h"
#include "ns3/tcp-socket.h"

namespace ns3 {
namespace burstkit_detail {

// A socket goes on using itself after it has told of its end and left its node's list.
inline void KeepThroughThisEvent(Ptr<Socket> socket) {
  Simulator::ScheduleNow(+[](Ptr<Socket>) {}, socket);
}

// Reads all that has arrived, and returns the bytes.
inline std::uint64_t Drain(Ptr<Socket> socket) {
  std::uint64_t bytes = 0;
  while (socket->GetRxAvailable() > 0) bytes += socket->Recv()->GetSize();
  return bytes;
}

}  // namespace burstkit_detail

// Accepts connections, counts their bytes, and closes and frees each when its sender has closed.
class BurstkitTcpSink : public Application {
 public:
  static TypeId GetTypeId() {
    static TypeId id =
        TypeId("ns3::BurstkitTcpSink")
            .SetParent<Application>()
            .SetGroupName("Applications")
            .AddConstructor<BurstkitTcpSink>()
            .AddAttribute("Local", "Where to listen: an InetSocketAddress or Inet6SocketAddress.",
                          AddressValue(), MakeAddressAccessor(&BurstkitTcpSink::m_local),
                          MakeAddressChecker());
    return id;
  }

  std::uint64_t GetTotalRx() const { return m_totalRx; }

  // The connections that are not yet freed.
  std::size_t GetOpenConnections() const { return m_accepted.size(); }

 protected:
  void DoDispose() override {
    m_listener = nullptr;
    m_accepted.clear();
    Application::DoDispose();
  }

 private:
  using Self = BurstkitTcpSink;

  void StartApplication() override {
    NS_ABORT_MSG_UNLESS(GetNode()->GetObject<TcpSocketFactory>(),
                        "ns3::BurstkitTcpSink: the node has no internet stack");
    m_listener = Socket::CreateSocket(GetNode(), TcpSocketFactory::GetTypeId());
    NS_ABORT_MSG_IF(m_listener->Bind(m_local) != 0,
                    "ns3::BurstkitTcpSink: set the Local attribute to an address and a free port");
    m_listener->Listen();
    m_listener
        ->ShutdownSend();  // accepted sockets inherit this, and so answer a FIN with their own
    m_listener->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(),
                                  MakeCallback(&Self::Accept, this));
  }

  void StopApplication() override {
    if (m_listener) m_listener->Close();
  }

  void Accept(Ptr<Socket> socket, const Address&) {
    m_accepted.insert(socket);
    socket->SetRecvCallback(MakeCallback(&Self::Receive, this));
    socket->SetCloseCallbacks(MakeNullCallback<void, Ptr<Socket>>(),
                              MakeCallback(&Self::Release, this));
    socket->TraceConnectWithoutContext(
        "State", MakeBoundCallback(&Self::OnState, this, PeekPointer(socket)));
  }

  void Receive(Ptr<Socket> socket) { m_totalRx += burstkit_detail::Drain(socket); }

  static void OnState(Self* self, Socket* socket, TcpSocket::TcpStates_t,
                      TcpSocket::TcpStates_t state) {
    if (state == TcpSocket::CLOSED) self->Release(socket);
  }

  void Release(Ptr<Socket> socket) {
    burstkit_detail::KeepThroughThisEvent(socket);
    m_accepted.erase(socket);
  }

  Address m_local;
  Ptr<Socket> m_listener;
  std::set<Ptr<Socket>> m_accepted;
  std::uint64_t m_totalRx = 0;
};

NS_OBJECT_ENSURE_REGISTERED(BurstkitTcpSink);

}  // namespace ns3
