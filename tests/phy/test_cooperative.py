import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basics.points import Points
from phy.cooperative import Triangle, multi_level_bps
from placement.cooperation import papers_radio

snrs = st.floats(-40, 80).map(lambda decibels: np.array([10 ** (decibels / 10)]))
listens = st.none() | st.floats(0.02, 0.98)


@pytest.mark.parametrize(
    ("relay_m", "listen", "mbps"),
    [
        (500, None, (58.693, 41.991, 59.717)),
        (500, 0.5, (39.893, 30.995, 40.564)),
        (750, None, (35.058, 40.611, 42.555)),
        (750, 0.5, (27.529, 30.305, 31.278)),
    ],
)
def test_one_relay(relay_m, listen, mbps):
    nodes = Points.at([[0, 0], [relay_m, 0], [1000, 0]], role=["gateway", "relay", "user"])
    own = Triangle.of(papers_radio(26.9897), nodes[:1], nodes[1:2], nodes[2:], listen)
    rates_bps = own.direct_bps(), own.decode_forward_bps(), own.compress_forward_bps(), own.cut_set_bps()
    assert [rate_bps.item() / 1e6 for rate_bps in rates_bps] == pytest.approx([20, *mbps], rel=1e-4)


@pytest.mark.parametrize(
    ("cooperation", "mbps"),
    [
        ("coherent", (104.987, 123.988, 114.932)),
        ("noncoherent", (104.987, 108.301, 87.208)),
        ("none", (104.987, 104.987, 81.106)),
    ],
)
def test_a_chain_of_relays(cooperation, mbps):
    route = Points.at([[0, 0], [300, 0], [600, 0], [1000, 0]], role=["gateway", "relay", "relay", "user"])
    assert multi_level_bps(papers_radio(30), route, cooperation) / 1e6 == pytest.approx(mbps, rel=1e-4)


@settings(max_examples=300)
@given(snrs, snrs, snrs, listens)
def test_no_rate_passes_the_cut_set_bound_and_better_relay_links_never_harm(a, b, c, listen):
    own = Triangle(1, a, b, c, listen)
    assert max(own.direct_bps(), own.decode_forward_bps(), own.compress_forward_bps()) <= own.cut_set_bps() * (1 + 1e-9)
    for better in (Triangle(1, a, 1.5 * b, c, listen), Triangle(1, a, b, 1.5 * c, listen)):
        assert better.decode_forward_bps() >= own.decode_forward_bps() * (1 - 1e-9)
        assert better.compress_forward_bps() >= own.compress_forward_bps() * (1 - 1e-9)


@settings(max_examples=100)
@given(snrs, snrs, snrs, listens)
def test_the_power_split_is_the_best_of_a_fine_search(a, b, c, y):
    theta = np.concatenate([np.geomspace(1e-30, 1e-2, 60_000), 1 - np.linspace(0, 0.995, 20_000) ** 2])
    joint = np.log2(1 + a + c + 2 * np.sqrt((1 - theta) * a * c))
    cuts = np.log2(1 + theta * b), joint
    if y is not None:
        cuts = y * np.log2(1 + b) + (1 - y) * np.log2(1 + theta * a), y * np.log2(1 + a) + (1 - y) * joint
    assert Triangle(1, a, b, c, y).decode_forward_bps().item() == pytest.approx(np.minimum(*cuts).max(), rel=1e-3)
