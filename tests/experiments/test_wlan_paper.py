import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from experiments.wlan import PAPER
from experiments.wlan.runs import tiers

FIGURES = [f"fig{number:02}" for number in range(7, 16)]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    subprocess.run([sys.executable, "-m", "experiments", "wlan", "--quick", "--out", "out"], cwd=folder, check=True)
    return folder / "out"


def test_a_quick_run_writes_every_figure_and_claim_and_each_verdict_follows_the_data(out):
    gallery = (out / "index.html").read_text()
    for name in FIGURES:
        assert (out / f"wlan/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"wlan/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert f'src="wlan/{name}.png"' in gallery
    claims = pd.read_csv(out / "claims.csv")
    assert list(claims.columns) == ["paper", "claim", "published", "ours", "verdict", "reason"]
    assert claims["claim"].tolist() == [f"W{number}" for number in range(1, 14)]
    assert claims.notna().all(axis=None)

    tables = {name: pd.read_csv(out / f"wlan/{name}.csv") for name in FIGURES}
    assert [claim.check(tables).verdict for claim in PAPER.claims] == claims["verdict"].tolist()
    at_defaults = tables["fig10"].query("path_loss_exponent == 2.6")
    assert at_defaults["gain_percent"].tolist() == pytest.approx([18.2, 28.9, 31.7, 33.0, 34.2], abs=0.2)
    assert at_defaults["simulated_ci95_percent"].notna().any()

    # Data that contradicts the paper must fail every claim, and tiers as published must pass W4.
    for name in FIGURES[3:]:
        table = tables[name]
        table[["gain_percent", "random_gain_percent"]] = np.outer(2 * table["relays"], [1, 1])
        table[["mean_radius_m", "tiers"]] = 100, 2
    tables["fig07"]["iteration"] += 50
    tables["fig08"][["elapsed_s", "gap_percent"]] = 1, 1
    assert {claim.check(tables).verdict for claim in PAPER.claims} == {"differs"}
    tables["fig11"]["tiers"] = 1 + (tables["fig11"]["relays"] > 12)
    assert PAPER.claims[3].check(tables).verdict == "holds"


def test_tiers_split_at_a_step_of_a_fifth_of_the_median():
    assert tiers(np.array([100, 110, 120, 130]))["tiers"] == 1
    assert tiers(np.array([150, 100, 152, 102])) == {"tiers": 2, "inner_m": 101, "outer_m": 151, "mean_radius_m": 126}


def test_an_unknown_paper_is_refused_by_name(tmp_path):
    done = subprocess.run([sys.executable, "-m", "experiments", "wlam"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "did you mean wlan?" in done.stderr
