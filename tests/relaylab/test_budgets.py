"""Each link's budget and its chance of working, in `budgets.csv` and on the page."""

import html
import re
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import relaylab
from benchmarks.jacksboro import jacksboro_site
from relaylab.report import budgets, profiles
from relaylab.results.as_json import summary
from relaylab.results.budgets import budget_table, weaker_ways
from tests.scenarios import cell, layout, wlan

BRIEF = {"duration_s": 0.02}


def link(length_m, simulation=None, **radio):
    scenario = layout({"g": 0, "u": length_m}, ["g u"], {"preset": "802.11a"} | radio, **BRIEF | (simulation or {}))
    return relaylab.simulate(scenario)


def section_of(result):
    (section,) = budgets.sections(result.scenario.radio, weaker_ways(budget_table(result)))
    return section


def number(cell):
    return float(cell.replace("−", "-"))


def test_a_budget_worked_by_hand(tmp_path):
    """At 5.18 GHz, free space loses 46.73 dB in the first metre and 40 more by 100 m. The suburb adds 2 × 7.5."""
    radio = {"power_dbm": {"gateway": 30, "user": 15}, "antenna_gain_dbi": {"gateway": 10, "user": 2}, "eirp_dbm": 36}
    relaylab.save(link(100, environment="suburban", **radio), tmp_path)
    up, down = pd.read_csv(tmp_path / "budgets.csv").to_dict("records")
    path = {"length_m": 100, "free_space_db": 86.73, "excess_db": 15}
    expected_up = {"from": "u", "to": "g", "power_dbm": 15, "eirp_cut_db": 0, "sender_gain_dbi": 2}
    expected_up |= {"receiver_gain_dbi": 10, "received_dbm": -74.73, "rate_bps": 18e6, "needs_dbm": -77}
    expected_up |= {"margin_db": 2.27, "spare_db": 7.27}
    expected_up |= {"chance_at_rate": NormalDist(0, 15).cdf(2.27), "chance": NormalDist(0, 15).cdf(7.27)}
    assert up == pytest.approx(path | expected_up, abs=0.005)
    assert (down["power_dbm"], down["eirp_cut_db"], down["rate_bps"]) == (30, 4, 54e6)
    assert down["received_dbm"] == pytest.approx(36 + 2 - 101.73, abs=0.005)


@pytest.mark.parametrize("example", ["wlan", "wimax", "mesh", "coop_single", "coop_multi"])
def test_the_lines_as_printed_sum_to_the_level_and_agree_with_the_json(example):
    shadowed = {"radio.shadowing_db": 2, "radio.shadowing_known": True} if example == "wlan" else {}
    result = relaylab.place(relaylab.load_scenario(example, shadowed))
    table = budget_table(result).set_index(["from", "to"])
    shared = [row for row in summary(result)["links"] if (row["from"], row["to"]) in table.index]
    assert shared
    for row in shared:
        budget = table.loc[row["from"], row["to"]]
        assert budget["received_dbm"] == pytest.approx(row["received_dbm"])
        assert budget.get("rate_bps", row["rate_bps"]) == row["rate_bps"]

    rows = section_of(result).table.rows
    headings, *columns = zip(*rows, strict=True)
    first, total = headings.index("Power, dBm"), headings.index("Received, dBm")
    assert ("Shadowing, dB" in headings) == bool(shadowed)
    for cells in columns:
        assert sum(map(number, cells[first:total])) == pytest.approx(number(cells[total]), abs=1e-9)
        if "Margin, dB" in headings:
            margin = headings.index("Margin, dB")
            assert number(cells[total]) - number(cells[margin - 1]) == pytest.approx(number(cells[margin]), abs=1e-9)


def test_the_chance_is_the_share_of_replications_in_which_packets_arrive():
    result = link(40, {"replications": 300, "duration_s": 0.005}, path_loss_exponent=3.2, shadowing_db=8)
    chance = budget_table(result)["chance"].iloc[0]
    assert 0.6 < chance < 0.8
    assert (result.runs["delivered"] > 0).mean() == pytest.approx(chance, abs=0.07)


def test_a_fixed_rate_has_no_slower_one_to_fall_back_on():
    result = link(100, {"data_rate_bps": 54e6}, environment="open")
    weakest = budget_table(result).iloc[0]
    assert result.runs["delivered"].sum() == 0
    assert weakest["spare_db"] == weakest["margin_db"] == pytest.approx(20 - 86.73 + 65, abs=0.01)


@pytest.mark.parametrize("radio", [{}, {"environment": "open"}, {"environment": "urban", "path_loss_exponent": 2}])
def test_where_the_error_is_not_known_no_chance_is_given(radio):
    section = section_of(link(10, **radio))
    assert "is not known" in section.paragraphs[1]
    assert "%" not in str(section.table) + "".join(section.paragraphs)


def test_a_measured_link_has_one_loss_and_no_chance():
    weakest = budget_table(link(10, environment="urban", measured_loss=[["g", "u", 95]])).iloc[0]
    assert weakest[["free_space_db", "excess_db", "measured_db", "received_dbm"]].tolist() == [0, 0, 95, -75]
    assert np.isnan(weakest["chance"])


def test_a_large_site_lists_its_weakest_links_and_says_so():
    users = [[20 + index / 2, 0] for index in range(250)]
    section = section_of(relaylab.place(wlan(users)))
    assert section.table.header[1:3] == ["u249 to g0", "u248 to g0"]
    ((title, listed),) = section.more_tables.items()
    assert (title, len(listed.rows), listed.left_out) == ("The 200 weakest links, a row each", 200, 50)


def test_ids_stay_text(tmp_path):
    name = "u<script>$x$"
    page = relaylab.write_report(relaylab.simulate(layout({"g": 0, name: 5}, [f"g {name}"], **BRIEF)), tmp_path / "r")
    text = re.search("Link budgets.*?</table>", page.read_text(), re.DOTALL)[0]
    assert name not in text and name in html.unescape(text)


def test_weak_access_links_are_profiled_and_strong_ones_are_not(tmp_path):
    result = relaylab.place(jacksboro_site(tmp_path, users=12, candidates=10, share=0.3))
    links = weaker_ways(budget_table(result))
    (section,) = profiles.sections(result, links)
    drawn = {frozenset(row[:2]) for row in section.table.rows}
    access = links[links["from"].str.startswith("u") | links["to"].str.startswith("u")]
    is_weak = (access["spare_db"] < 10) | (access["diffraction_db"] > 6)
    assert 0 < is_weak.sum() < len(access)
    assert [frozenset(ends) in drawn for ends in zip(access["from"], access["to"], strict=True)] == is_weak.tolist()


def test_a_wide_interval_under_unknown_shadowing_asks_for_replications():
    def advice(**radio):
        scenario = cell(1, radio={"power_dbm": {"user": -5}} | radio, duration_s=1, replications=4)
        return [text for text in relaylab.simulate(scenario).warnings if "interval" in text]

    (text,) = advice(shadowing_db=8)
    assert "Raise simulation.replications" in text and "duration_s" not in text
    assert not advice()


def test_the_reach_that_wlan_quotes_leaves_out_the_shadowings_allowance():
    def reach(**radio):
        with pytest.raises(relaylab.NoPlanError) as refusal:
            relaylab.place(wlan([[90_000, 0]], radio={"fading": "none"} | radio))
        return re.search(r"threshold at ([\d,]+) m", str(refusal.value))[1]

    assert reach(shadowing_db=6, shadowing_known=True) == reach()
