from itertools import pairwise

import numpy as np
import pytest

import relaylab
from relaylab.results.as_json import summary
from tests.scenarios import assert_conserved, cell, frames, layout, scenario, throughput_bps

US = 1000
SLOW = {"data_rate_bps": 6e6}
LONE_PACKETS = {"traffic": "cbr", "rate_bps": 120e3}


def from_first_us(sent):
    return [(f.kind, f.sender, (f.start_ns - sent[0].start_ns) / US, (f.end_ns - sent[0].start_ns) / US) for f in sent]


def test_an_rts_exchange_and_its_forwarding_to_the_microsecond():
    sent = frames(layout({"u": 0, "r": 10, "g": 20}, ["u r g"], rts_cts=True, **LONE_PACKETS))
    assert from_first_us(sent[:5]) == [
        ("RTS", "u", 0, 52),
        ("CTS", "r", 68, 112),
        ("DATA", "u", 128, 376),
        ("ACK", "r", 392, 420),
        ("RTS", "r", 454, 506),  # DIFS after the ACK, with no backoff
    ]
    assert [f.reserves_ns / US for f in sent[:4]] == [368, 308, 44, 0]


def test_a_packet_that_finds_all_idle_waits_only_difs():
    users = relaylab.simulate(cell(1, **LONE_PACKETS, **SLOW)).users
    assert users[["delay_s", "delay_median_s", "delay_p95_s"]].to_numpy() == pytest.approx((34 + 2072) * 1e-6)


@pytest.mark.parametrize(
    ("standard", "exchange_us"), [("802.11a", 34 + 67.5 + 248 + 16 + 28), ("802.11g", 50 + 150 + 254 + 10 + 34)]
)
def test_a_lone_station_matches_the_closed_form(standard, exchange_us):
    assert throughput_bps(cell(1, standard=standard, duration_s=3)) == pytest.approx(
        12_000 / exchange_us * 1e6, rel=0.005
    )


def test_an_unanswered_frame_gets_seven_attempts_with_doubling_windows():
    sent = frames(layout({"u": 0, "g": 500}, ["u g"], duration_s=20, **SLOW))
    assert [f.retry for f in sent[:8]] == [False, *[True] * 6, False]
    slots = np.array([(b.start_ns - a.end_ns - (45 + 34) * US) / (9 * US) for a, b in pairwise(sent)])
    by_stage = slots[: len(slots) // 7 * 7].reshape(-1, 7)
    assert (by_stage == by_stage.round()).all()
    assert by_stage.mean(axis=0) == pytest.approx(np.array([31, 63, 127, 255, 511, 1023, 15]) / 2, rel=0.08)


def test_a_data_frame_gets_four_attempts_after_a_cts():
    sent = frames(layout({"u": 0, "g": 30}, ["u g"], rts_cts=True, data_rate_bps=54e6))
    assert [f.retry for f in sent if f.kind == "DATA"][:9] == [False, True, True, True] * 2 + [False]


def test_a_frame_that_is_sensed_but_not_decoded_is_followed_by_eifs():
    """u2 locks on to u1's 54 Mbit/s frames at 30 m, fails, and cannot hear the ACKs from 40 m."""
    sent = frames(layout({"g1": -10, "u1": 0, "u2": 30, "g2": 40}, ["u1 g1", "u2 g2"]))
    data = [f for f in sent if f.kind == "DATA"]
    clean = [
        (b, c)
        for a, b, c in zip(data, data[1:], data[2:], strict=False)
        if a.end_ns < b.start_ns < b.end_ns < c.start_ns
    ]
    assert min(c.start_ns - b.end_ns for b, c in clean if b.sender != c.sender) in ((94 + 9 * k) * US for k in (0, 1))


def test_the_nav_of_an_unanswered_rts_is_cleared():
    """u1's gateway is out of range, so each of its RTSs would otherwise silence u2 for 2.2 ms."""
    sent = frames(
        layout({"g1": -500, "u1": 0, "u2": 5, "g2": 10}, ["u1 g1", "u2 g2"], rts_cts=True, duration_s=4, **SLOW)
    )
    triples = zip(sent, sent[1:], sent[2:], strict=False)
    waits_us = [
        (c.start_ns - b.end_ns) / US
        for a, b, c in triples
        if (b.sender, c.sender) == ("u1", "u2") and a.end_ns < b.start_ns < b.end_ns < c.start_ns
    ]
    assert 2 * 16 + 44 + 2 * 9 + 20 + 34 <= min(waits_us) <= max(waits_us) < 1000


def test_each_link_takes_its_fastest_rate():
    links = relaylab.simulate(layout({"g": 0, "u1": 10, "u2": -25, "u3": (0, 34)}, ["g u1", "g u2", "g u3"])).links
    assert links["snr_db"].tolist() == pytest.approx([34, 18.08, 12.74], abs=0.01)
    assert links["rate_bps"].tolist() == [54e6, 36e6, 18e6]


@pytest.mark.parametrize("users", [20, 80])
def test_a_gateway_carries_the_same_total_to_one_user_or_many(users):
    many = relaylab.simulate(cell(users, downlink=True, duration_s=2))
    assert relaylab.compare(many).simulated.throughput_bps == pytest.approx(
        throughput_bps(cell(1, True, duration_s=2)), rel=0.005
    )
    assert summary(many)["simulated"]["fairness"] > 0.999


def test_past_capacity_delay_is_the_full_queues_wait_and_packets_drop():
    def at(rate_bps):
        return relaylab.simulate(
            cell(1, traffic="poisson", rate_bps=rate_bps, queue_packets=20, duration_s=5, warmup_s=1, **SLOW)
        )

    light, heavy = at(1e6), at(16e6)
    service_s = (34 + 67.5 + 2072 + 16 + 44) * 1e-6
    assert light.users["loss"].item() == 0
    assert light.users["delay_s"].item() < 1.5 * service_s
    assert heavy.users["delay_s"].item() == pytest.approx(19.65 * service_s, rel=0.02)
    assert heavy.users["loss"].item() == pytest.approx(1 - 12_000 / service_s / 16e6, abs=0.02)
    assert heavy.links["dropped_queue_full"].item() == heavy.runs["dropped"].item()
    assert_conserved(heavy)


def test_a_user_out_of_range_or_without_a_route_is_unserved():
    result = relaylab.simulate(layout({"g": 0, "u1": 5, "u2": 36, "u3": 7}, ["u1 g", "u2 g"]))
    simulated = summary(result)["simulated"]
    assert simulated["unserved"] == ["u2", "u3"]
    assert [user["delay_s"] is None for user in simulated["users"]] == [False, True, True]
    assert any("u2, u3" in warning for warning in result.warnings)


def test_far_apart_cells_do_not_disturb_each_other():
    both = layout({"g1": 0, "u1": 5, "g2": 1000, "u2": 1005}, ["u1 g1", "u2 g2"])
    assert throughput_bps(both) == pytest.approx(2 * throughput_bps(cell(1)), rel=0.01)


def test_tracing_changes_nothing():
    plain, traced = (relaylab.simulate(cell(3, trace=trace)) for trace in (False, True))
    assert plain.trace is None
    assert plain.runs.equals(traced.runs)
    assert ((traced.trace["kind"] == "DATA") & traced.trace["decoded"]).sum() == traced.runs["delivered"].sum()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"data_rate_bps": 11e6}, "data_rate_bps: 802.11a has no rate of 11000000"),
        ({"control_rate_bps": 1e6, "standard": "802.11g"}, "control_rate_bps: 802.11g has no rate of 1000000"),
        ({"radio": {"rates": [{"rate_bps": 7e6, "snr_db": 5}]}}, "radio.rates: 802.11a has no rate of 7000000"),
        ({"duration_s": 1e7}, "duration_s: .* past the limit of 100,000,000"),
        ({"traffic": "poisson"}, "rate_bps: missing"),
    ],
)
def test_what_cannot_be_carried_is_refused_by_name(options, said):
    with pytest.raises(relaylab.BadInputError, match=said):
        relaylab.simulate(cell(1, **options))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (
            {"layout.routes": [{"user": "u0", "path": ["u0", "mast", "g"]}]},
            r"routes\[0\].path: no node has the id 'mast'",
        ),
        ({"layout.routes": [{"user": "u0", "path": ["u0", "g", "u0"]}]}, "passes 'u0' twice"),
        ({"layout.routes": [{"user": "u0", "path": ["u0"]}]}, "two nodes or more"),
        ({"layout.nodes": [{"id": "g", "role": "user", "x_m": 0, "y_m": 0}] * 2}, r"nodes\[1\].id: 'g' is also"),
        ({"simulation.direction": "up"}, "only for a plan"),
    ],
)
def test_a_faulty_layout_is_refused_by_name(table, said):
    with pytest.raises(relaylab.BadInputError, match=said):
        cell(1).with_settings(table)


def test_no_cts_is_sent_under_nav():
    """g2 overhears g1's CTS. u2 hears neither u1 nor g1, so its RTS arrives during u1's data frame."""
    nodes = {"u1": 0, "g1": 30, "g2": 60, "u2": 70}
    sent = frames(
        layout(nodes, ["u1 g1", "u2 g2"], rts_cts=True, traffic="poisson", rate_bps=1e6, duration_s=3, **SLOW)
    )
    replies_ns = {f.start_ns for f in sent if (f.kind, f.sender) == ("CTS", "g2")}
    asks = [f for f in sent if (f.kind, f.sender) == ("RTS", "u2") and f.decoded]
    others = [f for f in sent if f.sender in ("u2", "g2")]
    under_nav = [
        rts
        for cts in sent
        if (cts.kind, cts.sender) == ("CTS", "g1")
        and not any(f.start_ns < cts.end_ns and cts.start_ns < f.end_ns for f in others)
        for rts in asks
        if cts.end_ns < rts.end_ns < cts.end_ns + cts.reserves_ns
    ]
    assert len(under_nav) > 20
    assert not any(rts.end_ns + 16 * US in replies_ns for rts in under_nav)


def test_a_packet_that_finds_the_medium_busy_backs_off():
    """u1 has a packet every 20 ms, long after its last backoff. The medium is nearly always busy with u2's frames."""
    tables = layout({"g": 0, "u1": 5, "u2": -5}, ["u1 g", "u2 g"], traffic="cbr", duration_s=5, **SLOW).tables
    for node, demand_bps in zip(tables["layout"]["nodes"][1:], (0.6e6, 9e6), strict=True):
        node["demand_bps"] = demand_bps
    sent = frames(scenario(**tables))
    gaps_us = [(b.start_ns - a.end_ns) / US for a, b in pairwise(sent) if b.sender == "u1" and a.kind == "ACK"]
    assert len(gaps_us) > 200
    assert gaps_us.count(34) < 0.25 * len(gaps_us)


def test_delays_of_the_warm_up_are_not_counted():
    """The queue grows steadily, so a packet delivered at time t has waited in proportion to t."""
    growing = cell(1, traffic="cbr", rate_bps=10.744e6, queue_packets=10_000, warmup_s=3, **SLOW)
    assert relaylab.simulate(growing).users["delay_s"].item() == pytest.approx(3.5 / 2, rel=0.02)
