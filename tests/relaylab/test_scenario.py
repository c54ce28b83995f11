import numpy as np
import pytest

import relaylab
from relaylab import examples
from relaylab.inputs.overrides import parse_setting, parse_variation
from relaylab.inputs.scenario import parse_scenario, resolved_tables

RECTANGLE = {"shape": "rectangle", "width_m": 100, "height_m": 50, "count": 30}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"placement.relay": 3}, r"placement.relay: unknown key; did you mean relays\?.*time_limit_s"),
        ({"radio.power_dbm.usr": 3}, r"radio.power_dbm.usr: unknown key; did you mean user\?"),
        ({"simulaton.users": 3}, r"simulaton: unknown key; did you mean simulation\?"),
        ({"site.user": "a.csv"}, r"site.user: unknown key; did you mean users\?"),
        ({"simulation.rts_cts": True}, "simulation.rts_cts: unknown key.*ideal_control"),
        ({"placement": {"modle": "wlan"}}, r"placement.modle: unknown key; did you mean model\?"),
        ({"placement.solver": "best"}, "placement.solver: unknown name 'best'.*auto, lagrangian, exact, random, given"),
        ({"placement.relays": True}, "placement.relays: should be a whole number, not true"),
        ({"placement.relays": "4"}, "placement.relays: should be a whole number, not '4'"),
        ({"placement.relays": 2.5}, "placement.relays: should be a whole number"),
        ({"placement.downlink_share": 70}, "downlink_share: should be less than or equal to 1, not 70"),
        ({"radio.path_loss_exponent": float("nan")}, "path_loss_exponent: should be a finite number"),
        ({"radio.rates": "fast"}, "radio.rates: no rate table is named 'fast'"),
        ({"radio.rates": [{"rate_bps": 1e6}]}, r"radio.rates\[0\]: a rate needs snr_db, sensitivity_dbm or both"),
        ({"site.gateways": [{"lat": 42}]}, r"site.gateways\[0\]: a point needs either"),
        ({"site.users": []}, "site.users: missing"),
        (
            {"site.users": RECTANGLE | {"count": 10**9}},
            "site.users: 1,000,000,000 points is past the limit of 2,000,000",
        ),
        ({"format": 2}, "reads format 1, not 2"),
        ({"seed.x": 2}, "seed is not a table"),
    ],
)
def test_a_wrong_key_or_value_is_refused_by_name(settings, said):
    with pytest.raises(relaylab.BadInputError, match=f"wlan.toml: .*{said}"):
        relaylab.load_scenario("wlan", settings)


def test_bad_toml_is_refused_by_line(tmp_path):
    (tmp_path / "s.toml").write_text("seed = 1\n[site\n")
    with pytest.raises(relaylab.BadInputError, match=r"s\.toml: not valid TOML.*line 2"):
        relaylab.load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows_is_the_same(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(examples.scenario_file("disc").read_text().replace("\n", "\r\n").encode(encoding))
    assert resolved_tables(relaylab.load_scenario(tmp_path / "s.toml")) == resolved_tables(
        relaylab.load_scenario("disc")
    )


def test_the_radio_is_laid_key_by_key_over_the_models():
    radio = relaylab.load_scenario("wlan", {"radio.power_dbm.user": 0}).radio
    assert (radio.power_dbm.gateway, radio.power_dbm.user, radio.path_loss_exponent) == (10, 0, 2.6)


@pytest.mark.parametrize("name", examples.names())
def test_resolved_tables_mean_the_same_again(name):
    scenario = relaylab.load_scenario(name)
    assert resolved_tables(parse_scenario(resolved_tables(scenario), name, scenario.file)) == resolved_tables(scenario)


def test_each_generated_set_has_its_own_stream_of_the_seed():
    def site(**settings):
        return relaylab.read_site(relaylab.load_scenario("disc", {"site.users": RECTANGLE, **settings}))

    both = site(**{"site.candidates": RECTANGLE, "placement.solver": "random"})
    assert np.array_equal(site().users.xy_m, both.users.xy_m)
    assert not np.array_equal(both.users.xy_m, both.candidates.xy_m)
    assert not np.array_equal(site().users.xy_m, site(seed=2).users.xy_m)


def test_discs_and_hotspots_stand_round_the_gateway_and_weigh_by_area():
    def users(**generator):
        table = {"shape": "disc", "radius_m": 100, "rings": 2, "sectors": 4, **generator}
        return relaylab.read_site(
            relaylab.load_scenario("disc", {"site.gateways": [[10, 0]], "site.users": table})
        ).users

    assert users().xy_m[[0, 5]] == pytest.approx(np.array([[60, 0], [10, 100]]))
    assert users(stations=32).weight.tolist() == [2] * 4 + [6] * 4
    assert users(at="centre").xy_m[0] == pytest.approx([10 + 25 / 2**0.5, 25 / 2**0.5])
    assert users(shape="hotspot", centre_m=[75, 0], spread_m=30, stations=8).weight.tolist() == [2, 6]


def test_a_value_is_toml_or_else_a_bare_string():
    texts = ["a.b=8", "a.b=2e3", "a.b=true", "a.b=802.11g", 'a.b="8"', "a.b=[[1, 2]]", "a.b=x=y.csv"]
    assert [parse_setting(text)[1] for text in texts] == [8, 2000, True, "802.11g", "8", [[1, 2]], "x=y.csv"]


def test_vary_splits_at_commas_outside_brackets_and_takes_ranges():
    key, runs = parse_variation('k=1..3,auto,[1,2],{a=1,b=2},"x,y"')
    assert (key, [value for run in runs for value in run]) == ("k", [1, 2, 3, "auto", [1, 2], {"a": 1, "b": 2}, "x,y"])


def test_a_refusal_after_placing_names_the_file_once():
    settings = {"placement.downlink_share": 0, "simulation.direction": "down", "simulation.traffic": "saturated"}
    with pytest.raises(relaylab.BadInputError, match="the model sends no bytes down") as refusal:
        relaylab.place(relaylab.load_scenario("wlan", settings))
    assert str(refusal.value).count("wlan.toml") == 1
