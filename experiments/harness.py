"""Run a paper, and write its figures, their data and its verdicts."""

import json
import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import ChoiceLoader, PackageLoader

import experiments
from experiments.paper import Bench, Claim, Measured, Paper, Plot, Tables
from relaylab.formats.folders import new_file
from relaylab.formats.tables import write_csv
from relaylab.report.page import TEMPLATES
from relaylab.report.print_style import print_style, save_for_print

CLAIM_COLUMNS = ["paper", "claim", "published", "ours", "verdict", "reason"]
_RECORD = "paper.json"
_PIXELS_AN_INCH = 115  # in the gallery


def paper_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(experiments.__path__) if module.ispkg]


def reproduce(name: str, bench: Bench, out: Path) -> dict[str, Any]:
    """Write a PNG, a PDF and a CSV for each of a paper's figures into `out/name`, and return its record."""
    paper: Paper = import_module(f"experiments.{name}").PAPER
    measured = paper.measure(bench)
    tables = {figure: data.table for figure, data in measured.items()}
    claims = [_judged(name, claim, tables) for claim in paper.claims]
    figures = []
    for number, plot in enumerate(paper.plots):
        bench.progress(f"{name}: drawing", number, len(paper.plots))
        figures.append(_write_figure(plot, measured[plot.name], out / name))
    record = {"name": name, "citation": paper.citation, "quick": bench.quick, "figures": figures, "claims": claims}
    with new_file(out / name / _RECORD) as draft:
        draft.write_text(json.dumps(record, indent=1), encoding="utf-8")
    return record


def _judged(paper_name: str, claim: Claim, tables: Tables) -> dict[str, str]:
    finding = claim.check(tables)
    return {
        "paper": paper_name,
        "claim": claim.id,
        "figure": claim.figure,
        "published": claim.published,
        "ours": finding.ours,
        "verdict": finding.verdict,
        "reason": f"{claim.test} {finding.remark}".strip(),
    }


def _write_figure(plot: Plot, measured: Measured, folder: Path) -> dict[str, Any]:
    """Write a figure and its table, and return what the gallery says about it."""
    with new_file(folder / f"{plot.name}.csv") as draft:
        write_csv(measured.table, draft)
    with print_style():
        figure = plot.draw(measured.table)
        save_for_print(figure, folder / plot.name)
    return {
        "name": plot.name,
        "title": plot.title,
        "caption": plot.caption,
        "parameters": measured.parameters,
        "width_px": round(_PIXELS_AN_INCH * figure.get_figwidth()),
    }


def write_gallery(out: Path) -> Path:
    """Write `claims.csv` and `index.html` for every paper that has been run into this folder."""
    files = [out / name / _RECORD for name in paper_names()]
    papers = [json.loads(file.read_text(encoding="utf-8")) for file in files if file.exists()]
    claims = [claim for paper in papers for claim in paper["claims"]]
    with new_file(out / "claims.csv") as draft:
        write_csv(pd.DataFrame(claims, columns=CLAIM_COLUMNS), draft)
    templates = TEMPLATES.overlay(loader=ChoiceLoader([PackageLoader("experiments"), PackageLoader("relaylab.report")]))
    with new_file(out / "index.html") as draft:
        draft.write_text(templates.get_template("index.html").render(papers=papers, tally=tally), encoding="utf-8")
    return out / "index.html"


def tally(claims: list[dict[str, str]]) -> str:
    verdicts = [claim["verdict"] for claim in claims]
    holds, differs, untestable = map(verdicts.count, ("holds", "differs", "untestable"))
    return f"of {len(claims)} claims, {holds} hold, {differs} differ and {untestable} cannot be tested"
