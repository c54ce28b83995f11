// Ad hoc 802.11a, b, g, n, ac or ax on fixed positions and static paths, for ns-3.37.
// Without TCP, nothing runs above the MAC: packets go straight to the Wi-Fi device and are forwarded by a table.
//
// Standard input holds one statement a line (peer.py writes them from a scenario):
//   KEY VALUE             a [radio] or [simulation] key, seed, control_mode, repair, or the
//                         width_mhz, streams and most_aggregate_bytes that all nodes have
//   node X_M Y_M POWER_DBM
//   link I J MODE         the ns-3 mode, such as OfdmRate6Mbps, in which node I sends data to node J
//   path I J ...          one flow, as node indices
// Standard output is one JSON object.
//
// With the arguments MODE BITS it prints the SINRs in dB at which 10%, 50% and 90% of such frames survive.

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <iostream>
#include <iterator>
#include <map>
#include <sstream>
#include <unordered_map>
#include <vector>

using namespace ns3;

// With QoS, ns-3.37 notes the sender of an RTS as the TXOP's holder before it decides whether to answer, and so sends
// its CTS under any NAV. Later releases note it afterwards. This definition takes the place of the library's.
void
ns3::QosFrameExchangeManager::SetTxopHolder(Ptr<const WifiPsdu>, const WifiTxVector&)
{
}

namespace
{

constexpr double THERMAL_NOISE_DBM = -100.9669; // kTB over 20 MHz, which ns-3 uses for 802.11b too
constexpr uint16_t ETHER_TYPE = 0x88b5;
constexpr uint16_t FIRST_PORT = 0x9000; // a flow's TCP port is this plus its number

struct Place
{
    double x_m, y_m, power_dbm;
};

struct Flow
{
    std::vector<uint32_t> path;
    double bytes = 0;
    double delay_s = 0; // summed over the delivered packets
};

struct Label
{
    size_t flow, hop;
    Time born;
};

std::map<std::string, std::string> options;
std::vector<Place> places;
std::map<std::pair<uint32_t, uint32_t>, std::string> modeNames;
std::vector<Flow> flows;
std::unordered_map<uint64_t, Label> labels; // by packet uid, while the packet is in a MAC queue
NodeContainer nodes;
NetDeviceContainer devices;
uint32_t payloadBytes;
Time warmup;
bool aggregates, saturated;

double
Number(const std::string& key)
{
    return std::stod(options.at(key));
}

void
ReadInput()
{
    for (std::string line, key; std::getline(std::cin, line);)
    {
        std::istringstream words(line);
        if (!(words >> key))
        {
            continue;
        }
        if (key == "node")
        {
            Place& place = places.emplace_back();
            words >> place.x_m >> place.y_m >> place.power_dbm;
        }
        else if (key == "link")
        {
            uint32_t from, to;
            words >> from >> to;
            words >> modeNames[{from, to}];
        }
        else if (key == "path")
        {
            flows.emplace_back().path.assign(std::istream_iterator<uint32_t>(words), {});
        }
        else
        {
            words >> options[key];
        }
    }
}

// One fixed rate for each receiver. ConstantRateWifiManager has one for all of them.
class RatePerLink : public WifiRemoteStationManager
{
  public:
    static TypeId GetTypeId()
    {
        static TypeId id = TypeId("RatePerLink").SetParent<WifiRemoteStationManager>().AddConstructor<RatePerLink>();
        return id;
    }

    std::map<Mac48Address, WifiMode> data;
    WifiMode control;

  private:
    WifiTxVector Vector(WifiMode mode, WifiRemoteStation* station)
    {
        const WifiPreamble preamble = GetPreambleForTransmission(mode.GetModulationClass(), false);
        const uint16_t width = GetChannelWidthForTransmission(mode, GetPhy()->GetChannelWidth());
        const uint8_t streams = mode.GetModulationClass() >= WIFI_MOD_CLASS_HT ? GetNumberOfAntennas() : 1;
        return WifiTxVector(mode, GetDefaultTxPowerLevel(), preamble, 800, GetNumberOfAntennas(), streams, 0, width,
                            GetAggregation(station));
    }

    WifiTxVector DoGetDataTxVector(WifiRemoteStation* s, uint16_t) override { return Vector(data.at(GetAddress(s)), s); }
    WifiTxVector DoGetRtsTxVector(WifiRemoteStation* s) override { return Vector(control, s); }
    WifiRemoteStation* DoCreateStation() const override { return new WifiRemoteStation; }
    void DoReportRxOk(WifiRemoteStation*, double, WifiMode) override {}
    void DoReportRtsFailed(WifiRemoteStation*) override {}
    void DoReportDataFailed(WifiRemoteStation*) override {}
    void DoReportRtsOk(WifiRemoteStation*, double, WifiMode, double) override {}
    void DoReportDataOk(WifiRemoteStation*, double, WifiMode, double, uint16_t, uint8_t) override {}
    void DoReportFinalRtsFailed(WifiRemoteStation*) override {}
    void DoReportFinalDataFailed(WifiRemoteStation*) override {}
};

// When a second frame destroys a PHY header, ns-3.37 lets the MAC count down although both are still on the air.
// Asking the PHY to sense again repairs that.
void
SenseAgain(Ptr<PhyEntity> phy, Ptr<const Packet>, WifiPhyRxfailureReason reason)
{
    if (reason == L_SIG_FAILURE)
    {
        Simulator::ScheduleNow(&PhyEntity::SwitchMaybeToCcaBusy, phy, Ptr<const WifiPpdu>());
    }
}

Ptr<YansWifiChannel>
MakeChannel()
{
    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::LogDistancePropagationLossModel",
                               "Exponent", DoubleValue(Number("path_loss_exponent")),
                               "ReferenceLoss", DoubleValue(Number("reference_loss_db")));
    if (options.at("fading") != "none")
    {
        const DoubleValue m(options.at("fading") == "rayleigh" ? 1 : Number("nakagami_m"));
        channel.AddPropagationLoss("ns3::NakagamiPropagationLossModel", "m0", m, "m1", m, "m2", m);
    }
    return channel.Create();
}

void
BuildNetwork()
{
    const std::map<std::string, std::pair<WifiStandard, WifiModulationClass>> standards{
        {"802.11a", {WIFI_STANDARD_80211a, WIFI_MOD_CLASS_OFDM}},
        {"802.11b", {WIFI_STANDARD_80211b, WIFI_MOD_CLASS_DSSS}},
        {"802.11g", {WIFI_STANDARD_80211g, WIFI_MOD_CLASS_ERP_OFDM}},
        {"802.11n", {WIFI_STANDARD_80211n, WIFI_MOD_CLASS_OFDM}},
        {"802.11ac", {WIFI_STANDARD_80211ac, WIFI_MOD_CLASS_OFDM}},
        {"802.11ax", {WIFI_STANDARD_80211ax, WIFI_MOD_CLASS_OFDM}},
    };
    const auto [standard, headerClass] = standards.at(options.at("standard"));
    Config::SetDefault("ns3::HeConfiguration::GuardInterval", TimeValue(NanoSeconds(800)));
    Config::SetDefault("ns3::WifiMacQueue::MaxSize", StringValue(options.at("queue_packets") + "p"));
    Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Hours(1)));
    if (aggregates && Number("repair"))
    {
        // In ns-3.37, lost aggregates can leave the long retry count past its limit. Each unanswered RTS then discards
        // an aggregate and resets the contention window, which so never grows.
        Config::SetDefault("ns3::WifiRemoteStationManager::MaxSlrc", UintegerValue(1000000));
    }

    const DoubleValue sense(Number("carrier_sense_dbm"));
    YansWifiPhyHelper phy;
    phy.SetChannel(MakeChannel());
    phy.SetErrorRateModel("ns3::NistErrorRateModel");
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi", sense);
    phy.Set("CcaSensitivity", sense);
    phy.Set("CcaEdThreshold", sense);
    phy.Set("RxNoiseFigure", DoubleValue(Number("noise_dbm") - THERMAL_NOISE_DBM));
    phy.Set("TxGain", DoubleValue(Number("antenna_gain_dbi")));
    phy.Set("RxGain", DoubleValue(Number("antenna_gain_dbi")));
    if (aggregates)
    {
        phy.Set("ChannelSettings", StringValue("{0, " + options.at("width_mhz") + ", BAND_5GHZ, 0}"));
        for (const char* name : {"Antennas", "MaxSupportedTxSpatialStreams", "MaxSupportedRxSpatialStreams"})
        {
            phy.Set(name, UintegerValue(Number("streams")));
        }
    }

    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(aggregates),
                "BE_MaxAmpduSize", UintegerValue(Number("most_aggregate_bytes")));
    WifiHelper wifi;
    wifi.SetStandard(standard);
    wifi.DisableFlowControl(); // and so no queue discipline: the MAC's drop-tail queue is the only one
    wifi.SetRemoteStationManager(RatePerLink::GetTypeId().GetName(),
                                 "RtsCtsThreshold", UintegerValue(Number("rts_cts") ? 0 : 4692480));

    const int coverageClass = std::ceil(Number("coverage_m") / 450);
    nodes.Create(places.size());
    for (uint32_t i = 0; i < places.size(); i++)
    {
        auto position = CreateObject<ConstantPositionMobilityModel>();
        position->SetPosition({places[i].x_m, places[i].y_m, 0});
        nodes.Get(i)->AggregateObject(position);
        phy.Set("TxPowerStart", DoubleValue(places[i].power_dbm));
        phy.Set("TxPowerEnd", DoubleValue(places[i].power_dbm));
        devices.Add(wifi.Install(phy, mac, nodes.Get(i)));

        auto rates = DynamicCast<RatePerLink>(DynamicCast<WifiNetDevice>(devices.Get(i))->GetRemoteStationManager());
        rates->control = WifiMode(options.at("control_mode"));

        // DIFS, EIFS and the timeouts are worked out from the slot whenever they are needed.
        auto radio = DynamicCast<WifiNetDevice>(devices.Get(i))->GetPhy();
        radio->SetSlot(radio->GetSlot() + MicroSeconds(3 * coverageClass));
        radio->SetPifs(radio->GetSifs() + radio->GetSlot());
        if (Number("repair"))
        {
            radio->TraceConnectWithoutContext("PhyRxDrop", MakeBoundCallback(&SenseAgain, radio->GetPhyEntity(headerClass)));
        }
    }
    for (const auto& [link, name] : modeNames)
    {
        auto rates = DynamicCast<RatePerLink>(DynamicCast<WifiNetDevice>(devices.Get(link.first))->GetRemoteStationManager());
        rates->data.emplace(Mac48Address::ConvertFrom(devices.Get(link.second)->GetAddress()), WifiMode(name));
    }
}

// ns-3.37 can abort if a block ACK agreement is set up on a busy medium, so each link sets up its own beforehand.
Time
AgreeOnBlockAcks()
{
    Time when;
    for (const auto& [link, name] : modeNames)
    {
        Simulator::Schedule(when, [from = devices.Get(link.first), to = devices.Get(link.second)] {
            from->Send(Create<Packet>(1), to->GetAddress(), ETHER_TYPE);
            from->Send(Create<Packet>(1), to->GetAddress(), ETHER_TYPE);
        });
        when += MilliSeconds(5);
    }
    return when;
}

// Traffic straight into the MAC.

void
Forward(Label label)
{
    const auto& path = flows[label.flow].path;
    auto packet = Create<Packet>(payloadBytes);
    labels[packet->GetUid()] = label;
    devices.Get(path[label.hop])->Send(packet, devices.Get(path[label.hop + 1])->GetAddress(), ETHER_TYPE);
}

void
Offer(size_t flow)
{
    Forward({flow, 0, Simulator::Now()});
}

void
OfferForever(size_t flow, Ptr<RandomVariableStream> gap_s)
{
    Offer(flow);
    Simulator::Schedule(Seconds(gap_s->GetValue()), &OfferForever, flow, gap_s);
}

bool
Received(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&)
{
    const auto found = labels.find(packet->GetUid());
    if (found == labels.end())
    {
        return true;
    }
    Label label = found->second;
    Flow& flow = flows[label.flow];
    if (++label.hop + 1 < flow.path.size())
    {
        Forward(label);
    }
    else if (Simulator::Now() >= warmup)
    {
        flow.bytes += payloadBytes;
        flow.delay_s += (Simulator::Now() - label.born).GetSeconds();
    }
    return true;
}

// A saturated source replaces each packet as it leaves, so no time goes on packets that a full queue would drop.
void
Left(Ptr<const WifiMpdu> mpdu)
{
    // A block ACK's set-up frames have no label, and its receiver may still hold the packet back for reordering.
    const auto found = labels.find(mpdu->GetPacket()->GetUid());
    if (found == labels.end())
    {
        return;
    }
    const Label label = found->second;
    if (!aggregates)
    {
        labels.erase(found);
    }
    if (saturated && label.hop == 0)
    {
        Simulator::ScheduleNow(&Offer, label.flow);
    }
}

void
Dropped(WifiMacDropReason reason, Ptr<const WifiMpdu> mpdu)
{
    NS_ABORT_MSG_IF(saturated && reason == WIFI_MAC_DROP_FAILED_ENQUEUE && labels.at(mpdu->GetPacket()->GetUid()).hop == 0,
                    "a saturated source found its queue full; it cannot also be a busy relay");
    Left(mpdu);
}

void
StartPackets()
{
    for (uint32_t i = 0; i < devices.GetN(); i++)
    {
        auto device = DynamicCast<WifiNetDevice>(devices.Get(i));
        device->SetReceiveCallback(MakeCallback(&Received));
        device->GetMac()->TraceConnectWithoutContext("AckedMpdu", MakeCallback(&Left));
        device->GetMac()->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(&Dropped));
    }
    const Time ready = aggregates ? AgreeOnBlockAcks() : Time();
    auto phase = CreateObject<UniformRandomVariable>();
    for (size_t flow = 0; flow < flows.size(); flow++)
    {
        if (saturated)
        {
            // Two frames' worth, so that the queue never empties. The flows take turns in it.
            for (int packet = 0; packet < (aggregates ? 128 : 2); packet++)
            {
                Simulator::Schedule(ready + NanoSeconds(1000 + packet), &Offer, flow);
            }
            continue;
        }
        const double mean_s = 8 * payloadBytes / Number("rate_bps");
        Ptr<RandomVariableStream> gap_s;
        if (options.at("traffic") == "poisson")
        {
            gap_s = CreateObjectWithAttributes<ExponentialRandomVariable>("Mean", DoubleValue(mean_s));
        }
        else
        {
            NS_ABORT_MSG_UNLESS(options.at("traffic") == "cbr", "traffic must be saturated, cbr, poisson or tcp");
            gap_s = CreateObjectWithAttributes<ConstantRandomVariable>("Constant", DoubleValue(mean_s));
        }
        Simulator::Schedule(ready + Seconds(phase->GetValue(0, mean_s)), &OfferForever, flow, gap_s);
    }
}

// TCP: one endless transfer along each path.

uint32_t
WindowBytes()
{
    return 65535 / payloadBytes * payloadBytes;
}

// NewReno with SACK.
void
ConfigureTcp()
{
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpNewReno"));
    Config::SetDefault("ns3::TcpL4Protocol::RecoveryType", StringValue("ns3::TcpClassicRecovery"));
    Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(true));
    Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketBase::WindowScaling", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(payloadBytes));
    Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(10));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(WindowBytes()));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(4 * 65535));
    Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(2));
    Config::SetDefault("ns3::TcpSocket::DelAckTimeout", TimeValue(MilliSeconds(40)));
    Config::SetDefault("ns3::TcpSocket::ConnTimeout", TimeValue(MilliSeconds(200)));
    Config::SetDefault("ns3::TcpSocket::ConnCount", UintegerValue(20));
    Config::SetDefault("ns3::TcpSocket::DataRetries", UintegerValue(1000));
}

void
Fill(Ptr<Socket> socket, uint32_t)
{
    while (socket->GetTxAvailable() >= payloadBytes && socket->Send(Create<Packet>(payloadBytes)) > 0)
    {
    }
}

void
Drain(size_t flow, Ptr<Socket> socket)
{
    while (auto packet = socket->Recv())
    {
        flows[flow].bytes += Simulator::Now() >= warmup ? packet->GetSize() : 0;
    }
}

void
Accepted(size_t flow, Ptr<Socket> socket, const Address&)
{
    socket->SetRecvCallback(MakeBoundCallback(&Drain, flow));
}

// ns-3.37 crashes on an empty segment if, during recovery, the unacknowledged bytes exactly fill the receiver's window.
// Reporting a full window as one byte smaller makes the sender wait instead.
uint32_t
ReceiverWindow(TcpTxBuffer* sent)
{
    const uint32_t unacknowledged = sent->BytesInFlight() + sent->GetSacked() + sent->GetLost() - sent->GetRetransmitsCount();
    return WindowBytes() - (unacknowledged >= WindowBytes());
}

void
Connect(size_t flow, Ipv4Address to)
{
    auto socket = Socket::CreateSocket(nodes.Get(flows[flow].path[0]), TcpSocketFactory::GetTypeId());
    auto sent = DynamicCast<TcpSocketBase>(socket)->GetTxBuffer();
    sent->SetRWndCallback(MakeBoundCallback(&ReceiverWindow, PeekPointer(sent)));
    socket->Bind();
    socket->Connect(InetSocketAddress(to, FIRST_PORT + flow));
    socket->SetSendCallback(MakeCallback(&Fill));
    Fill(socket, 0);
}

void
StartTcp()
{
    ConfigureTcp();
    Ipv4StaticRoutingHelper routing;
    InternetStackHelper internet;
    internet.SetIpv6StackInstall(false);
    internet.SetRoutingHelper(routing);
    internet.Install(nodes);
    const auto addresses = Ipv4AddressHelper("10.0.0.0", "255.255.0.0").Assign(devices);
    NeighborCacheHelper().PopulateNeighborCache(addresses); // no ARP traffic

    std::map<std::pair<uint32_t, uint32_t>, uint32_t> nextHops;
    auto route = [&](uint32_t at, uint32_t to, uint32_t via) {
        NS_ABORT_MSG_IF(nextHops.emplace(std::pair(at, to), via).first->second != via, "two paths to one node part ways");
        routing.GetStaticRouting(nodes.Get(at)->GetObject<Ipv4>())
            ->AddHostRouteTo(addresses.GetAddress(to), addresses.GetAddress(via), 1);
    };
    const Time ready = aggregates ? AgreeOnBlockAcks() : Time();
    auto start = CreateObject<UniformRandomVariable>();
    for (size_t flow = 0; flow < flows.size(); flow++)
    {
        const auto& path = flows[flow].path;
        for (size_t hop = 0; hop + 1 < path.size(); hop++)
        {
            route(path[hop], path.back(), path[hop + 1]);
            route(path[hop + 1], path[0], path[hop]);
        }
        auto listener = Socket::CreateSocket(nodes.Get(path.back()), TcpSocketFactory::GetTypeId());
        listener->Bind(InetSocketAddress(Ipv4Address::GetAny(), FIRST_PORT + flow));
        listener->Listen();
        listener->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(), MakeBoundCallback(&Accepted, flow));
        Simulator::Schedule(ready + Seconds(start->GetValue(0, 0.1)), &Connect, flow, addresses.GetAddress(path.back()));
    }
}

void
PrintCurve(const std::string& name, uint64_t bits)
{
    const auto model = CreateObject<NistErrorRateModel>();
    for (double share : {0.1, 0.5, 0.9})
    {
        double low_db = -10, high_db = 40;
        while (high_db - low_db > 1e-4)
        {
            const double db = (low_db + high_db) / 2;
            (model->GetChunkSuccessRate(WifiMode(name), WifiTxVector(), DbToRatio(db), bits) < share ? low_db : high_db) = db;
        }
        std::cout << low_db << (share < 0.9 ? " " : "\n");
    }
}

} // namespace

int
main(int argc, char** argv)
{
    if (argc == 3)
    {
        PrintCurve(argv[1], std::stoull(argv[2]));
        return 0;
    }
    ReadInput();
    payloadBytes = Number("payload_bytes");
    warmup = Seconds(Number("warmup_s"));
    RngSeedManager::SetRun(Number("seed"));
    const std::string traffic = options.at("traffic");
    saturated = traffic == "saturated";
    aggregates = Number("most_aggregate_bytes") > 0;

    const std::clock_t start = std::clock();
    BuildNetwork();
    traffic == "tcp" ? StartTcp() : StartPackets();
    Simulator::Stop(warmup + Seconds(Number("duration_s")));
    Simulator::Run();

    std::cout << "{\"cpu_s\": " << double(std::clock() - start) / CLOCKS_PER_SEC << ", \"flows\": [";
    for (const Flow& flow : flows)
    {
        std::cout << (&flow == &flows[0] ? "" : ", ")
                  << "{\"throughput_bps\": " << 8 * flow.bytes / Number("duration_s")
                  << ", \"delay_s\": " << (flow.bytes ? flow.delay_s * payloadBytes / flow.bytes : 0) << "}";
    }
    std::cout << "]}\n";
    Simulator::Destroy();
}
