"""The harness and its command, on a made-up paper whose every number is known."""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from experiments import bench, harness
from experiments.__main__ import main
from experiments.folders import bundled_folders
from experiments.paper import Finding
from experiments.sensitivity import miss, verdict_of
from relaylab import BadInputError

TOY = Path(__file__).parents[1] / "fixtures/toy_experiment"


@pytest.fixture
def notes(tmp_path, monkeypatch):
    """Works in a folder with the experiment `toy`. It has each image's notes, in place of its files."""
    shutil.copytree(TOY, tmp_path / "toy")
    monkeypatch.chdir(tmp_path)
    by_stem = {}

    def keep(figure, stem):
        by_stem[stem.name] = " ".join(text.get_text().replace("\n", " ") for text in figure.texts)

    monkeypatch.setattr(harness, "_save_image", keep)
    return by_stem


@pytest.fixture
def cases(monkeypatch):
    """Those that have been run."""
    tasks = []
    run_case = bench._run
    monkeypatch.setattr(bench, "_run", lambda task: tasks.append(task) or run_case(task))
    return tasks


def run(**flags):
    main("toy", **{"out": Path("out"), "jobs": 1} | flags)
    return pd.read_csv("out/claims.csv", index_col="claim")


def test_claims_are_judged_across_the_settings_and_the_figures_drawn_at_the_best(notes, cases, capsys):
    claims = run()
    assert Path("out/claims.csv").read_text().startswith("paper,claim,published,ours,verdict,reason,test,setting\n")
    assert claims["verdict"].tolist() == ["holds", "depends", "differs", "untestable"]
    assert claims.loc["T2", "reason"] == "It passes at 2 of 6 settings (33%), and turns on: band."
    assert claims.loc["T2", "setting"] == "band: 40 MHz; reach: 2 km"
    assert claims.loc["T2", "ours"] == "By default: 20 Mbit/s. At the setting named: 40 Mbit/s"
    assert claims.loc["T2", "test"] == "It is within 10%."
    assert claims.loc["T3", "reason"].endswith("Shannon forbids it.")
    assert claims.loc["T4", "reason"] == "The mast is gone."
    assert len(cases) == 3 * 3  # each band at each distance, once

    assert notes == {
        "rates": "",
        "again": "",
        "rates_fitted": "Fitted to the paper's results (band: 40 MHz; reach: 2 km).",
    }
    assert pd.read_csv("out/toy/rates_fitted.csv")["mbps"][0] == pytest.approx(40, rel=1e-4)
    assert pd.read_csv("out/toy/settings.csv")["claims_passed"].tolist() == [1, 1, 2, 2, 1, 1]
    assert pd.read_csv("out/toy/published.csv")["value"].tolist() == [42]
    gallery = Path("out/index.html").read_text()
    assert "2 of 4" in gallery.split("</table>")[0] and "5% on average" in gallery.split("</table>")[0]
    assert "To pass: it is within 10%." in gallery
    assert "1 hold, 1 depend, 1 differ and 1 cannot be tested" in capsys.readouterr().out


def test_a_quick_run_tries_few_settings_and_says_that_it_is_coarse(notes):
    claims = run(quick=True)
    assert claims.loc["T1", "setting"] == "all 2 settings"
    assert claims["reason"].str.startswith("Coarse").all()
    assert notes["rates"].startswith("Coarse")


def test_a_stopped_run_resumes_unless_the_code_has_changed(notes, cases):
    whole = run()
    journal = Path("out/toy/cases.jsonl")
    journal.write_text(journal.read_text()[:-20])
    cases.clear()
    pd.testing.assert_frame_equal(run(), whole)
    assert len(cases) == 1
    with Path("toy/__init__.py").open("a") as file:
        file.write("# an edit\n")
    run()
    assert len(cases) == 1 + 9


def test_a_run_that_is_stopped_leaves_no_earlier_label_on_its_tables(notes, monkeypatch):
    run()

    def stop(figure, stem):
        raise KeyboardInterrupt

    monkeypatch.setattr(harness, "_save_image", stop)
    with pytest.raises(KeyboardInterrupt):
        run(quick=True)
    with pytest.raises(BadInputError, match="holds no results"):
        run(redraw=True)


def test_set_settles_an_unknown_and_shows_on_the_image_in_the_caption_and_in_the_verdict(notes, capsys):
    claims = run(set=["radio.bandwidth_hz=42e6", "experiment.farthest_m=5000", "placement.gap=0.5"])
    assert claims.loc["T2", "verdict"] == "holds"
    assert claims.loc["T2", "reason"].startswith("With radio.bandwidth_hz = 4")
    assert pd.read_csv("out/toy/rates.csv")["distance_m"].tolist() == [1000, 5000]
    assert "A band of 42 MHz." in Path("out/index.html").read_text()
    assert "experiment.farthest_m = 5000" in notes["rates"]
    assert "sets placement.gap itself" in notes["rates"]
    assert "rates sets placement.gap itself" in capsys.readouterr().err


def test_a_check_that_misses_its_case_cannot_say_under_set_and_otherwise_shows_its_fault(notes):
    source = Path("toy/__init__.py")
    source.write_text(source.read_text().replace('["mbps"].iloc[0]', '["mbps"].iloc[9]'))
    assert run(set=["seed=2"]).loc["T2", "verdict"] == "untestable"
    with pytest.raises(IndexError):
        run()


def test_a_key_in_the_scenario_file_settles_an_unknown_too(notes):
    with Path("toy/scenario.toml").open("a") as file:
        file.write("[radio]\nbandwidth_hz = 42e6\n")
    assert run().loc["T2", ["verdict", "setting"]].tolist() == ["holds", "all 2 settings"]


def test_figure_makes_one_figure_and_leaves_the_rest(notes, cases):
    assert run(figure=["again"]).empty
    assert (list(notes), len(cases)) == (["again"], 2)
    whole = run()
    notes.clear()
    pd.testing.assert_frame_equal(run(figure=["rates"], set=["radio.bandwidth_hz=1e6"]), whole)
    assert list(notes) == ["rates"]
    assert not Path("out/toy/rates_fitted.csv").exists()
    assert "toy/again.png" in Path("out/index.html").read_text()


def test_redraw_judges_and_draws_from_the_saved_tables_alone(notes, cases):
    run(quick=True)
    Path("out/toy/cases.jsonl").unlink()
    published = Path("out/toy/published.csv")
    published.write_text(published.read_text().replace("42", "20"))
    notes.clear()
    cases.clear()
    assert run(redraw=True).loc["T2", "verdict"] == "holds"
    assert notes["rates"].startswith("Coarse")
    assert not cases


@pytest.mark.parametrize(
    ("paper", "flags", "message"),
    [
        ("wlam", {}, "did you mean wlan?"),
        ("some/where", {}, "not an experiment's folder"),
        ("toy", {"figure": ["ratez"]}, "did you mean rates?"),
        ("toy", {"set": ["radio.bandwith_hz=1"]}, "bandwidth_hz"),
        ("toy", {"set": ["experiment.farthest=1"]}, "farthest_m"),
        ("toy", {"redraw": True}, "holds no results"),
        ("toy", {"redraw": True, "set": ["seed=1"]}, "only one of them"),
        ("toy", {"out": Path()}, "mixed with an experiment's code"),
        ("wimax", {"figure": ["fig04"], "set": ["placement.budget=0"], "jobs": 1}, "fig04: its table is empty"),
        (None, {"figure": ["fig04"]}, "need one PAPER"),
    ],
)
def test_bad_input_is_refused_by_name(paper, flags, message, notes):
    with pytest.raises(BadInputError, match=message):
        main(paper, **flags)


def test_a_bad_published_number_is_refused_by_its_row(notes):
    with Path("toy/published.csv").open("a") as file:
        file.write("other,rates,1,Other,,about,many\n")
    with pytest.raises(BadInputError, match=r"published.csv: row 3: value should be a number"):
        run()


def test_a_copied_folder_runs_its_own_code_from_anywhere_even_under_its_old_name(tmp_path):
    shutil.copytree(bundled_folders()["coop_multi"], tmp_path / "coop_multi")
    cases = tmp_path / "coop_multi/cases.py"
    cases.write_text(cases.read_text().replace('{"users": users, **counts}', '{"users": users, **counts, "mine": 7}'))
    command = [sys.executable, "-m", "experiments", "coop_multi", "--quick", "--figure", "table2", "--jobs", "2"]
    subprocess.run([*command, "--out", "out"], cwd=tmp_path, check=True)
    assert set(pd.read_csv(tmp_path / "out/coop_multi/table2.csv")["mine"]) == {7}
    assert (tmp_path / "out/coop_multi/table2.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "out/coop_multi/table2.pdf").read_bytes().startswith(b"%PDF")


def test_an_experiment_that_registers_a_solver_runs_in_workers_that_are_not_forked(tmp_path):
    shutil.copytree(TOY, tmp_path / "toy")
    with (tmp_path / "toy/__init__.py").open("a") as file:
        file.write("\nimport relaylab\n\n@relaylab.solver()\ndef first(problem):\n    return [0]\n")
    spawning = "import multiprocessing, runpy; multiprocessing.set_start_method('spawn'); "
    script = spawning + "runpy.run_module('experiments', run_name='__main__')"
    subprocess.run([sys.executable, "-c", script, "toy", "--quick", "--jobs=2", "--out=out"], cwd=tmp_path, check=True)
    assert len(pd.read_csv(tmp_path / "out/claims.csv")) > 0


@pytest.mark.parametrize(
    ("outcomes", "verdict"),
    [([True, None], "depends"), ([True, False], "depends"), ([False, None], "untestable"), ([False], "differs")],
)
def test_a_setting_that_cannot_say_neither_confirms_nor_refutes(outcomes, verdict):
    assert verdict_of([Finding(holds, "") for holds in outcomes]) == verdict


def test_a_bound_is_missed_only_on_its_wrong_side():
    assert [miss(ours, 10, "at least") for ours in (8, 12)] == pytest.approx([0.2, 0])
    assert [miss(ours, 10, "at most") for ours in (8, 12)] == pytest.approx([0, 0.2])
    assert [miss(ours, 10, "about") for ours in (8, 12, float("nan"))] == pytest.approx([0.2, 0.2, 1])
