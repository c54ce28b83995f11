import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relaylab
from sim.metrics import Delays
from tests.scenarios import assert_conserved, cell, frames, layout, wlan


def arrival_gaps_s(**traffic):
    """On an idle link a packet is sent DIFS after it arrives, so the frames show the arrivals."""
    sent = frames(cell(1, rate_bps=24e3, duration_s=2000, **traffic))
    return np.diff([frame.start_ns for frame in sent if frame.kind == "DATA"]) / 1e9


def test_cbr_is_evenly_spaced():
    assert arrival_gaps_s(traffic="cbr") == pytest.approx(0.5, abs=1e-8)


def test_poisson_gaps_are_exponential():
    gaps_s = arrival_gaps_s(traffic="poisson")
    assert (gaps_s.mean(), gaps_s.std()) == pytest.approx((0.5, 0.5), rel=0.06)


def test_on_off_keeps_its_mean_rate_in_bursts():
    gaps_s = arrival_gaps_s(traffic="on_off", on_s=0.5, off_s=1.5)
    assert gaps_s.mean() == pytest.approx(0.5, rel=0.1)
    assert np.median(gaps_s) == pytest.approx(0.125)


def test_round_robin_goes_down_then_up_and_visits_by_weight():
    users = [{"id": name, "x_m": 20, "y_m": 0, "weight": weight} for name, weight in (("a", 1), ("b", 3), ("c", 0))]
    data = [f for f in frames(wlan(users, duration_s=2, replications=1)) if f.kind == "DATA"]
    downs, ups = data[0:-1:2], data[1::2]
    assert [(f.sender, f.size_bytes) for f in ups] == [(f.to, 628) for f in downs][: len(ups)]
    assert {(f.sender, f.size_bytes) for f in downs} == {("g0", 1428)}
    visits = [f.to for f in downs]
    assert "c" not in visits
    assert visits.count("b") == pytest.approx(3 * visits.count("a"), abs=3)


def test_users_offer_their_own_demands_and_share_them_between_directions():
    users = [{"x_m": 20, "y_m": 0, "demand_bps": demand} for demand in (80e3, 240e3)]
    result = relaylab.simulate(wlan(users, traffic="cbr", duration_s=20, replications=1), baseline=False)
    assert result.users["throughput_bps"].tolist() == pytest.approx([80e3, 240e3], rel=0.02)


@given(
    st.lists(st.tuples(st.integers(-45, 45), st.integers(-45, 45)), min_size=5, max_size=5),
    st.sampled_from(["saturated", "cbr", "poisson", "on_off", "round_robin"]),
    st.sampled_from(
        [
            {"mac": "dcf"},
            {"mac": "dcf", "rts_cts": True},
            {"mac": "triangular"},
            {"mac": "triangular", "ideal_control": False},
        ]
    ),
    st.sampled_from([{}, {"fading": "rayleigh"}, {"reception": "error_curve"}, {"preset": "802.11n"}]),
    st.sampled_from([0, 900]),
    st.integers(1, 4),
)
def test_packets_are_conserved_on_any_layout(positions, traffic, mac, radio, coverage_m, queue_packets):
    nodes = dict(zip(["g", "r", "u1", "u2", "u3"], positions, strict=True))
    options = {"traffic": traffic, "rate_bps": 4e6, "on_s": 0.01, "off_s": 0.01, "queue_packets": queue_packets}
    paths = ["u1 r g", "g r u2", "u3 u1 g", "g u3"]
    result = relaylab.simulate(
        layout(nodes, paths, radio, coverage_m=coverage_m, duration_s=0.25, warmup_s=0.05, trace=True, **options, **mac)
    )
    assert_conserved(result)
    links = result.links
    assert links["dropped_queue_full"].sum() + links["dropped_retry_limit"].sum() == result.runs["dropped"].sum()
    for _, own in result.trace.groupby("from"):
        assert (own["start_ns"].to_numpy()[1:] >= own["end_ns"].to_numpy()[:-1]).all(), (
            "a radio sent two frames at once"
        )
    assert result.trace["end_ns"].max() > 0.2e9, "the network fell silent"


@given(st.lists(st.lists(st.integers(1, 10**11), min_size=1, max_size=50), min_size=1, max_size=3))
def test_delay_histograms_pool_to_the_true_mean_and_quantiles(batches):
    parts = [Delays() for _ in batches]
    for part, batch in zip(parts, batches, strict=True):
        part.pending_ns += batch
    pooled, delays_s = Delays.pooled(parts), np.concatenate(batches) / 1e9
    assert pooled.mean_s() == pytest.approx(delays_s.mean())
    for share in (0.5, 0.95):
        assert pooled.quantile_s(share) == pytest.approx(np.quantile(delays_s, share, method="inverted_cdf"), rel=0.006)
