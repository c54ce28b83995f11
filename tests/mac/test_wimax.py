from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relaylab
from mac.wimax.frame import FRAME_NS
from tests.scenarios import assert_conserved, scenario


def simulated(users, relays=(), radio=None, **simulation):
    """Users are (km east, km north, stations), and relays (km east, km north, role)."""
    site = {
        "gateways": [{"id": "BS", "x_m": 0, "y_m": 0}],
        "users": [{"x_m": 1e3 * x, "y_m": 1e3 * y, "weight": weight} for x, y, weight in users],
        "relays": [{"x_m": 1e3 * x, "y_m": 1e3 * y, "role": role} for x, y, role in relays],
    }
    placement = {"model": "wimax", "solver": "given", "budget": 99, "ntrs_capacity": 99}
    simulation = {"duration_s": 1, "warmup_s": 0.5, "replications": 1} | simulation
    tables = {"site": site, "placement": placement, "radio": radio or {}, "simulation": simulation}
    return relaylab.simulate(scenario(**tables), baseline=False)


def share_of_theory(result):
    return (
        result.runs["throughput_bps"].sum() / result.runs["replication"].nunique() / result.predicted.with_overheads_bps
    )


@pytest.mark.parametrize(("km", "role", "mbps"), [(12, None, 1.556), (17, "trs", 2.333), (17, "ntrs", 2.333)])
def test_one_saturated_station(km, role, mbps):
    result = simulated([(km, 0, 1)], [(13, 0, role)] if role else [], traffic="saturated")
    assert result.predicted.with_overheads_bps == pytest.approx(mbps * 1e6, rel=1e-3)
    assert 0.88 <= share_of_theory(result) <= 1.0


def test_a_packet_waits_for_its_signal_its_request_and_its_grant_and_then_a_frame_at_the_relay():
    result = simulated([(17, 0, 1)], [(13, 0, "trs")], warmup_s=0, trace=True)
    request, access, onward = result.trace.head(3).itertuples()
    assert [(frame.kind, frame.to) for frame in (request, access, onward)] == [
        ("REQUEST", "r0"),
        ("BURST", "r0"),
        ("BURST", "BS"),
    ]
    first_column_ns = 29 * 102_857 + 105_700 + 3 * 102_857
    assert request.start_ns % FRAME_NS == first_column_ns
    assert access.start_ns - request.start_ns == FRAME_NS
    assert onward.start_ns - access.start_ns == FRAME_NS + 4 * 3 * 102_857, "the relay zone is the last column"
    assert (access.size_bytes, access.rate_bps) == (214, 5.04e6)


def random_cell(seed, **simulation):
    rng = np.random.default_rng(seed)
    at = rng.uniform(9, 14.5, 4) * np.exp(1j * rng.uniform(0, 3, 4))
    relays = [(z.real, z.imag, role) for z, role in zip(at.tolist(), ["ntrs", "ntrs", "trs", "ntrs"], strict=True)]
    near = at[rng.integers(4, size=12)] * rng.uniform(0.7, 1.35, 12)
    users = [(z.real, z.imag, float(weight)) for z, weight in zip(near.tolist(), rng.uniform(0.2, 9, 12), strict=True)]
    return simulated(users, relays[: 1 + seed % 4], **simulation)


@given(
    st.integers(0, 10**6),
    st.sampled_from(["up", "down", "both"]),
    st.sampled_from(["saturated", "cbr", "poisson", "round_robin"]),
    st.sampled_from([1, 40, 200, 1500]),
    st.sampled_from([{}, {"relay_columns": 2}, {"ntrs_bands": "shared"}, {"queue_packets": 1}]),
)
def test_no_slot_is_granted_twice_no_relay_is_in_two_places_and_packets_are_conserved(
    seed, direction, traffic, size, options
):
    load = {"direction": direction, "traffic": traffic, "payload_bytes": size, "rate_bps": 300 * size}
    result = random_cell(seed, warmup_s=0.05, duration_s=0.15, **load, **options)
    assert_conserved(result)
    grants = result.schedule.assign(end_slot=lambda own: own["first_slot"] + own["slots"])
    for (_, _, way), own in grants.sort_values("first_slot").groupby(["frame", "band", "direction"]):
        assert (own["first_slot"].to_numpy()[1:] >= own["end_slot"].to_numpy()[:-1]).all()
        assert own["end_slot"].max() <= (175 if way == "up" else 420)
    for _, own in grants.groupby(["frame", "band"]):
        announced = own[own["use"] == "map"]["slots"].sum() * 1.5 / 4
        assert announced >= (own["use"] != "map").sum()
    for relay in result.layout.relays.ids:
        own = grants[(grants["from"] == relay) | (grants["to"] == relay)]
        backhaul = own[own["zone"] == "relay"]
        access = own.drop(backhaul.index)
        assert (backhaul["band"] == 0).all()
        on_bs_band = backhaul if (access["band"] == 0).all() else grants.query("band == 0 and zone != 'access'")
        starts_ns, ends_ns = (on_bs_band[end].to_numpy()[:, None] for end in ("start_ns", "end_ns"))
        assert not ((starts_ns < access["end_ns"].to_numpy()) & (access["start_ns"].to_numpy() < ends_ns)).any()
    assert (result.links.loc[result.links["from"].isin(result.layout.relays.ids), "dropped_queue_full"] == 0).all()


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([{"traffic": "saturated"}, {"rate_bps": 40e3}, {"rate_bps": 90e3}]))
def test_the_uplink_carries_what_the_theory_says(seed, load):
    assert 0.88 <= share_of_theory(random_cell(seed, warmup_s=2, duration_s=2, **load)) <= 1.01


def test_a_saturated_downlink_fills_its_420_slots_less_the_map():
    result = simulated([(10, 0, 5)], direction="down", traffic="saturated")
    assert result.predicted.with_overheads_bps == pytest.approx(420 / (8 + 4 / 1.5) * 1600 / 5e-3)
    assert 0.97 <= share_of_theory(result) <= 1


def test_ntrss_that_share_a_band_interfere():
    cell = [(16, 0, 20), (12, 12, 20)], [(13, 0, "ntrs"), (9, 9, "ntrs")]
    own, shared = (simulated(*cell, traffic="saturated", ntrs_bands=bands) for bands in ("own", "shared"))
    assert own.links["retries"].sum() == 0
    assert shared.links["dropped_retry_limit"].sum() > 0
    assert shared.runs["throughput_bps"].sum() < 0.5 * own.runs["throughput_bps"].sum()
    assert shared.predicted.with_overheads_bps is None


def test_a_fixed_relay_zone_carries_its_columns():
    result = simulated([(17, 0, 9)], [(13, 0, "trs")], traffic="saturated", relay_columns=1)
    assert 0.9 <= result.runs["throughput_bps"].sum() / (35 / 12 * 1600 / 5e-3) <= 1


def test_under_rayleigh_fading_a_burst_gets_through_as_often_as_its_margin_says():
    result = simulated([(12, 0, 40)], radio={"fading": "rayleigh"}, duration_s=4)
    link = result.links.iloc[0]
    assert 1 - link["retries"] / link["attempts"] - link["dropped_retry_limit"] / link["attempts"] == pytest.approx(
        np.exp(-(10 ** ((5 - link["snr_db"]) / 10))), abs=0.05
    )


@pytest.mark.parametrize(("fades", "fate"), [([0, 0, 0, 1], "delivered"), ([0, 0, 0, 0], "dropped")])
@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_packet_has_exactly_four_attempts(monkeypatch, direction, fades, fate):
    monkeypatch.setattr("mac.wimax.exchange.power_gains", lambda law, rng: cycle(fades))
    result = simulated([(12, 0, 1)], direction=direction, warmup_s=0, trace=True)
    bursts = result.trace[result.trace["kind"] == "BURST"]
    assert bursts["retry"].tolist()[:32] == [False, True, True, True] * 8
    run = result.runs.iloc[0]
    assert run[fate] == run["delivered"] + run["dropped"] == len(bursts) // 4


def test_the_haryana_villages_are_planned_and_simulated(outside_data, tmp_path):
    site = {
        "gateways": [{"lat": 28.7355, "lon": 75.7535}],
        "users": {
            "file": str(outside_data / "sites/haryana_30km_villages.csv"),
            "weight": "TOT_POPULA",
            "stations": 200,
        },
        "candidates": str(outside_data / "sites/haryana_30km_facilities.csv"),
    }
    simulation = {"duration_s": 3, "replications": 2}
    result = relaylab.run(scenario(site=site, placement={"model": "wimax", "budget": 20}, simulation=simulation))
    figures = relaylab.compare(result)
    assert result.plan.gap < 0.06
    assert 0.88 <= figures.simulated.throughput_bps / figures.with_overheads.throughput_bps <= 1.01
    assert figures.simulated.gain > 1.05
    assert_conserved(result)
    page = relaylab.save(result, tmp_path).read_text()
    assert all(part in page for part in ("of a budget of 20", "One simulated frame", "Who is left unserved"))
