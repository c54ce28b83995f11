"""Each later paper's quick run. The first paper's tests cover the harness."""

import pandas as pd
import pytest

from experiments import harness
from experiments.paper import Bench

# What does not depend on the quick run's few sites and draws.
PAPERS = {
    "wimax": (
        "X",
        12,
        {"X1": "holds", "X3": "differs", "X7": "holds", "X9": "untestable", "X11": "holds", "X12": "differs"},
    ),
    "mesh": ("M", 10, {"M2": "differs", "M7": "holds", "M9": "differs", "M10": "differs"}),
    "coop_single": ("CS", 9, {"CS1": "holds", "CS2": "holds", "CS3": "differs", "CS4": "differs", "CS5": "holds"}),
    "coop_multi": ("CM", 5, {"CM1": "differs", "CM2": "differs", "CM5": "holds"}),
}


@pytest.mark.parametrize("name", PAPERS)
def test_a_quick_run_draws_every_figure_and_judges_every_claim(name, tmp_path):
    prefix, count, expected = PAPERS[name]
    record = harness.reproduce(name, Bench(quick=True), tmp_path)
    gallery = harness.write_gallery(tmp_path).read_text()
    for figure in record["figures"]:
        assert all((tmp_path / name / f"{figure['name']}.{kind}").stat().st_size for kind in ("png", "pdf", "csv"))
        assert f"{name}/{figure['name']}.png" in gallery
    claims = pd.read_csv(tmp_path / "claims.csv", index_col="claim")
    assert claims.index.tolist() == [f"{prefix}{number}" for number in range(1, count + 1)]
    assert claims.notna().all(axis=None)
    assert claims["verdict"][list(expected)].to_dict() == expected
    assert all(f">{claim}<" in gallery for claim in claims.index)
