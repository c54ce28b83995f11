"""The two worlds, the side run in the field, and the ladder between them."""

import json
from dataclasses import replace
from typing import ClassVar

import pandas as pd
import pytest

import relaylab
from mac.dcf import Dcf
from relaylab.inputs.saved_worlds import values_by_key
from relaylab.plugins import registry
from relaylab.report import ladder, models, wording
from relaylab.report.headline import headline
from relaylab.results.statistics import outcome
from tests.relaylab.test_every_key import BRIEF, TABLES
from tests.scenarios import scenario

FIELD = {"world": "field"}


def small(name, **simulation):
    tables = TABLES[name]
    return scenario(**tables | {"simulation": tables.get("simulation", BRIEF) | {"replications": 2} | simulation})


def without_given_keys(result):
    return replace(result, scenario=replace(result.scenario, given_keys=None))


@pytest.mark.parametrize("name", TABLES)
def test_the_ladder_runs_from_the_run_to_the_field(name):
    result = relaylab.explain(small(name))
    rungs = result.ladder.set_index("step")
    assert rungs.index[0] == "analysis" and rungs.index[-1] == "field" and rungs.index.is_unique

    on_paper = relaylab.run(small(name))
    for step, expected in (("packets", on_paper), ("field", relaylab.simulate(on_paper, FIELD))):
        assert rungs.loc[step, "throughput_bps"] == outcome(expected).throughput_bps
        assert rungs.loc[step, "worst_user_bps"] == outcome(expected).worst_user_bps
    assert headline(result).startswith("From ")


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("records_keys", [True, False])
def test_a_saved_run_takes_the_same_defaults_in_the_field_as_a_scenario(name, records_keys):
    on_paper = relaylab.simulate(small(name))
    moved = relaylab.simulate(on_paper if records_keys else without_given_keys(on_paper), FIELD)
    assert moved.layout.routes.paths.tolist() == on_paper.layout.routes.paths.tolist()
    expected = {key: value for key, value in values_by_key(small(name).with_settings(FIELD)).items() if value}
    assert expected.items() <= values_by_key(moved.scenario).items()
    assert values_by_key(relaylab.simulate(moved, {"world": "paper"}).scenario) == values_by_key(on_paper.scenario)


def test_a_ladder_does_not_take_the_keys_that_it_lifts_for_the_users_own():
    in_field = small("mesh").with_settings(FIELD | {"site.users": [[100, 0]], "placement.solver": "auto"})
    assert relaylab.explain(in_field).doubts == ()


def test_a_key_that_only_the_field_reads_is_doubted_by_a_run_but_not_by_the_ladder():
    source = small("wimax", on_s=3).with_settings({"radio.height_m": {"gateway": 50}})
    assert [doubt.ids for doubt in relaylab.run(source).doubts] == [("radio.height_m",), ("simulation.on_s",)]
    assert [doubt.ids for doubt in relaylab.explain(source).doubts] == [("simulation.on_s",)]


@pytest.mark.parametrize("name", ["mesh", "coop_multi"])
def test_drawn_users_keep_their_routes_where_the_field_would_give_them_none(name):
    users = [{"x_m": 250, "y_m": 0, "demand_bps": 1e5 if name == "mesh" else 100e6}]
    site = {"site.users": users, "site.candidates": [[170, 0]]}
    on_paper = relaylab.run(small(name, users=3, field_s=0.05).with_settings(site))
    assert on_paper.field is not None
    in_field = relaylab.simulate(on_paper, FIELD | {"radio.margin_db": 6})
    assert in_field.layout.routes.paths.tolist() == on_paper.layout.routes.paths.tolist()


def test_a_given_key_wins_and_is_said_to():
    result = relaylab.explain(small("wlan", ideal_control=True).with_settings(FIELD))
    assert result.scenario.mac.ideal_control
    assert "control_frames" not in result.ladder["step"].tolist()
    assert any("keeps the paper's simulation.ideal_control" in remark for remark in models.remarks(result))
    assert any("always arrive" in sentence for sentence in wording.assumptions(result))
    in_field = relaylab.simulate(small("wlan").with_settings(FIELD))
    assert not any("always arrive" in sentence for sentence in wording.assumptions(in_field))


def test_a_folder_stored_in_the_field_takes_no_key_that_it_lacks(tmp_path):
    relaylab.save(relaylab.simulate(small("wlan").with_settings(FIELD)), tmp_path)
    tables = json.loads((tmp_path / "scenario.json").read_text())
    assert tables["simulation"].pop("relaying") == "hop_by_hop"
    (tmp_path / "scenario.json").write_text(json.dumps(tables))
    (tmp_path / "contents.json").unlink()
    assert relaylab.load_result(tmp_path).scenario.mac.relaying == small("wlan").mac.relaying


def test_a_plug_in_mac_gets_a_rung(monkeypatch):
    class Padded(Dcf):
        name: ClassVar[str] = "padded"
        idealisations: ClassVar = (
            relaylab.Idealisation("headers", "No padding.", "Headers are long", {"simulation.header_bytes": 900}),
        )

    monkeypatch.setitem(registry.registered["macs"], "padded", Padded)
    result = relaylab.explain(small("layout", mac="padded", duration_s=0.3, replications=6))
    assert result.ladder["step"].tolist()[-2:] == ["headers", "field"]
    assert "The rung that costs most throughput is “Headers are long”" in headline(result)
    assert "No padding." in wording.assumptions(result)


def test_a_run_in_the_papers_world_gives_the_fields_figure_too(tmp_path):
    result = relaylab.run(small("wlan", field_s=0.2))
    assert result.field == outcome(relaylab.simulate(result, FIELD))
    assert "in the paper's world" in headline(result) and "field" in headline(result)
    assert "Simulated in the field" in relaylab.save(result, tmp_path).read_text()
    assert relaylab.load_result(tmp_path).field == result.field
    assert relaylab.run(small("wlan")).field is None
    in_field = relaylab.run(small("wlan", field_s=0.2).with_settings(FIELD))
    assert in_field.field is None and "in the field" in headline(in_field).lower()


@pytest.mark.parametrize(
    ("share", "interval", "said"),
    [(0.95, 0, "The field agrees:"), (0.5, 0, "The two worlds disagree."), (0.5, 0.6, "too short to say whether")],
)
def test_the_headline_says_whether_the_worlds_agree(share, interval, said):
    result = relaylab.run(small("layout", replications=1))
    paper = outcome(result)
    field = replace(paper, throughput_bps=share * paper.throughput_bps, ci95_bps=interval * paper.throughput_bps)
    assert said in headline(replace(result, field=field))


@pytest.mark.parametrize("name", ["coop_single", "coop_multi"])
def test_a_gain_does_not_hide_demands_that_are_missed(name):
    """Each example's demands take several channels' time, so on one channel every user falls short."""
    brief = {"simulation.duration_s": 0.5, "simulation.warmup_s": 0.2, "simulation.replications": 2}
    planned = relaylab.place(relaylab.load_scenario(name, brief))
    assert headline(relaylab.simulate(planned)).startswith("The gain is there in the paper's world")
    said = headline(relaylab.simulate(planned, {"world": "field"}))
    users = len(planned.layout.routes)
    assert said.startswith("The demands are not met in the field")
    assert said.endswith(f"but {users} of {users} users got under 90% of their demand.")


def test_one_random_site_is_named():
    scattered = {"site.users": {"shape": "rectangle", "width_m": 200, "height_m": 200, "count": 3}}
    result = relaylab.run(small("wlan").with_settings(scattered))
    assert "on one random site" in headline(result)
    assert any("only one random site" in remark for remark in models.remarks(result))
    assert "random" not in headline(relaylab.run(small("wlan")))


def rungs(*rows):
    """Each row is a step, its gain, the gain's interval, the total and the worst user."""
    table = pd.DataFrame(rows, columns=["step", "gain", "gain_ci95", "throughput_bps", "worst_user_bps"])
    return table.assign(text=table["step"], ci95_bps=0.0, fairness=0.5)


def test_the_costliest_rung_is_one_that_chance_cannot_explain():
    table = rungs(("packets", 3, 0.1, 9, 1), ("noisy", 2, 1.5, 9, 1), ("same", 2, 0, 9, 1), ("real", 1.5, 0.1, 9, 1))
    assert "“real”: 2.00 to 1.50" in ladder.headline(table, "")


def test_a_total_that_rises_by_starving_the_weak_is_named():
    (remark,) = ladder.remarks(rungs(("packets", 2, 0, 10, 2), ("contention", 2, 0, 20, 0.1)))
    assert "“contention” the total rises at the cost of the weak" in remark


def test_explain_writes_its_table_and_picture(cli, tmp_path):
    relaylab.save(relaylab.simulate(small("wlan")), tmp_path / "run")
    printed = cli("explain", "run", "--jobs", 1, "--json").json
    folder = tmp_path / "runs/run-explained"
    stored = pd.read_csv(folder / "ladder.csv")
    assert [rung["step"] for rung in printed["ladder"]] == stored["step"].tolist()
    assert {"text", "throughput_bps", "baseline_bps", "gain", "gain_ci95", "delivered", "worst_user_bps"} < set(stored)
    assert (folder / "ladder.pdf").exists() and "Where the gain goes" in (folder / "report.html").read_text()
    assert relaylab.load_result(folder).ladder["step"].tolist() == stored["step"].tolist()
