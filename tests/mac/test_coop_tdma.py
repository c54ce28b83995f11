import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relaylab
from basics.options import BadInputError
from mac.coop_tdma.signals import Layers, Message
from mac.coop_tdma.sizing import sized_pipeline
from phy.cooperative import Triangle
from tests.scenarios import assert_conserved, cooperative

USERS = [(400, 100, 10), (300, 600, 10), (900, 700, 10)]


def simulated(model, users, relays, radio=None, simulation=None, **placement):
    simulation = {"duration_s": 10, "warmup_s": 0, "replications": 1, "payload_bytes": 60_000} | (simulation or {})
    case = cooperative(model, users, relays, radio=radio, simulation=simulation, **placement)
    return relaylab.compare(result := relaylab.run(case)), result


def test_saturated_users_fill_blocks_that_hold_many_small_packets():
    short = {"payload_bytes": 1500, "duration_s": 2, "warmup_s": 0.1}
    figures, _ = simulated("coop_multi", USERS[:1], [[200, 50]], simulation=short)
    assert figures.simulated.throughput_bps == pytest.approx(figures.with_overheads.throughput_bps, rel=0.02)


@settings(max_examples=60)
@given(st.lists(st.floats(-10, 50), min_size=3, max_size=3), st.none() | st.floats(0.1, 0.9))
def test_dry_runs_find_the_closed_forms(decibels, listen):
    a, b, c = (10 ** (each / 10) for each in decibels)
    own = Triangle(1e6, *np.array([[a], [b], [c]]), listen)
    for scheme, rate in (("df", own.decode_forward_bps()), ("cf", own.compress_forward_bps())):
        sizes = sized_pipeline(scheme, [[0, b, a], [0, 0, c], [0, 0, 0]], 1e6, listen).sizes
        assert sum(sizes) == pytest.approx(rate.item(), rel=1e-4)


@pytest.mark.parametrize(
    ("duplex", "scheme", "mbps", "drain"),
    [("full", "df", 58.693, 1), ("full", "cf", 41.991, 1), ("half", "df", 39.893, 0), ("half", "cf", 30.995, 0)],
)
def test_one_user_gets_its_rate_less_draining_and_guards(duplex, scheme, mbps, drain):
    simulation = {"guard_s": 0.0025, "duration_s": 4}
    figures, _ = simulated("coop_single", [(1000, 0, 0)], [[500, 0]], None, simulation, duplex=duplex, scheme=scheme)
    assert figures.with_overheads.throughput_bps == pytest.approx(mbps * 1e6 * 50 / (52.5 + drain), rel=1e-4)
    assert figures.simulated.throughput_bps == pytest.approx(figures.with_overheads.throughput_bps, rel=0.01)
    assert figures.simulated.baseline_bps == pytest.approx(20e6, rel=0.01)


@pytest.mark.parametrize("channel", ["per_user", "shared"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        *(("coop_single", {"duplex": duplex}) for duplex in ("half", "full")),
        *(("coop_multi", {"cooperation": name}) for name in ("coherent", "noncoherent", "none")),
    ],
)
def test_many_users_get_the_total_that_the_theory_says(model, options, channel):
    relays = [[275, 221], [600, 450]][: 1 + (model == "coop_multi")]
    simulation = {"guard_s": 0.0013, "margin_db": 1}
    figures, result = simulated(model, USERS, relays, None, simulation, channel=channel, **options)
    assert figures.simulated.throughput_bps == pytest.approx(figures.with_overheads.throughput_bps, rel=0.01)
    assert figures.with_overheads.throughput_bps < figures.analysis.throughput_bps
    assert_conserved(result)


def test_under_rayleigh_fading_a_direct_link_delivers_one_block_in_e():
    figures, result = simulated("coop_single", [(1000, 0, 0)], [[500, 0]], {"fading": "rayleigh"})
    assert figures.simulated.baseline_bps == pytest.approx(20e6 / math.e, rel=0.04)
    assert figures.simulated.throughput_bps < 0.6 * figures.analysis.throughput_bps
    assert result.links["retries"].sum() > 0 and result.runs["dropped"].sum() == 0
    assert_conserved(result)


def test_a_relay_that_has_not_decoded_stays_silent():
    def users_bank(backhaul):
        pipeline, message = Layers([[1, 0], [0, 1]]), Message(2, 3)
        for new in (message, None):
            pipeline.block([new], [[0, backhaul, 1], [0, 0, 7], [0, 0, 0]], 1)
        return message.gathered_bits[2], message.decoded[2]

    assert [users_bank(backhaul) for backhaul in (3.1, 2.9)] == [(pytest.approx(4), True), (1, False)]


@pytest.mark.parametrize("channel", ["per_user", "shared"])
def test_a_light_load_arrives_whole(channel):
    load = {"traffic": "cbr", "rate_bps": 2e6, "payload_bytes": 1500, "warmup_s": 0.5, "duration_s": 3}
    figures, _ = simulated("coop_multi", USERS, [[275, 221], [600, 450]], None, load, channel=channel)
    assert figures.simulated.throughput_bps == pytest.approx(6e6, rel=0.03)


@pytest.mark.parametrize(
    ("demand", "said"), [(10, "On one shared channel this plan meets"), (38, "do not fit on one shared")]
)
def test_the_report_says_what_the_papers_assume(demand, said, tmp_path):
    users = [(400, 100, demand), (300, 600, demand)]
    for model in ("coop_single", "coop_multi"):
        result = relaylab.place(cooperative(model, [*users, (900, 300, 0.7 * demand)], [[250, 200]]))
        page = relaylab.write_report(result, tmp_path / "report.html").read_text()
        assert "each user a whole band" in page and "spends more power than its baseline" in page
        assert said in page


def test_tcp_is_refused():
    with pytest.raises(BadInputError, match="no uplink for the acknowledgements of tcp"):
        simulated("coop_multi", USERS[:1], [[200, 50]], simulation={"traffic": "tcp", "payload_bytes": 1460})


@pytest.mark.parametrize(("key", "value"), [("preset", "802.11g"), ("reception", "error_curve")])
def test_a_radio_key_that_it_cannot_follow_draws_a_warning(key, value):
    _, result = simulated("coop_multi", USERS[:1], [[200, 50]], {key: value}, {"duration_s": 0.05})
    assert any(warning.startswith(f"radio.{key} ") for warning in result.warnings)
