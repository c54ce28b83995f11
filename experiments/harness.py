"""Run a paper, and write its figures, their data and its verdicts."""

import json
import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import ChoiceLoader, PackageLoader

import experiments
from experiments.paper import Bench, Paper
from relaylab.formats.folders import new_file
from relaylab.formats.tables import write_csv
from relaylab.report.page import TEMPLATES
from relaylab.report.print_style import print_style, save_for_print

CLAIM_COLUMNS = ["paper", "claim", "published", "ours", "verdict", "reason"]
_RECORD = "paper.json"


def paper_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(experiments.__path__) if module.ispkg]


def reproduce(name: str, bench: Bench, out: Path) -> dict[str, Any]:
    """Write a PNG, a PDF and a CSV for each of a paper's figures into `out/name`, and return its record."""
    paper: Paper = import_module(f"experiments.{name}").PAPER
    measured = paper.measure(bench)
    tables = {figure: data.table for figure, data in measured.items()}
    claims = []
    for claim in paper.claims:
        finding = claim.check(tables)
        said = {"paper": name, "claim": claim.id, "figure": claim.figure, "published": claim.published}
        reason = f"{claim.test} {finding.remark}".strip()
        claims.append(said | {"ours": finding.ours, "verdict": finding.verdict, "reason": reason})

    figures = []
    for number, plot in enumerate(paper.plots):
        bench.progress(f"{name}: drawing", number, len(paper.plots))
        with new_file(out / name / f"{plot.name}.csv") as draft:
            write_csv(tables[plot.name], draft)
        with print_style():
            figure = plot.draw(tables[plot.name])
            save_for_print(figure, out / name / plot.name)
        about = {"name": plot.name, "title": plot.title, "caption": plot.caption}
        figures.append(
            about | {"parameters": measured[plot.name].parameters, "width_px": round(115 * figure.get_figwidth())}
        )
    record = {"name": name, "citation": paper.citation, "quick": bench.quick, "figures": figures, "claims": claims}
    with new_file(out / name / _RECORD) as draft:
        draft.write_text(json.dumps(record, indent=1), encoding="utf-8")
    return record


def write_gallery(out: Path) -> Path:
    """Write `claims.csv` and `index.html` for every paper that has been run into this folder."""
    files = [out / name / _RECORD for name in paper_names()]
    papers = [json.loads(file.read_text(encoding="utf-8")) for file in files if file.exists()]
    with new_file(out / "claims.csv") as draft:
        write_csv(pd.DataFrame([claim for paper in papers for claim in paper["claims"]], columns=CLAIM_COLUMNS), draft)
    templates = TEMPLATES.overlay(loader=ChoiceLoader([PackageLoader("experiments"), PackageLoader("relaylab.report")]))
    with new_file(out / "index.html") as draft:
        draft.write_text(templates.get_template("index.html").render(papers=papers, tally=tally), encoding="utf-8")
    return out / "index.html"


def tally(claims: list[dict[str, str]]) -> str:
    verdicts = [claim["verdict"] for claim in claims]
    holds, differs, untestable = map(verdicts.count, ("holds", "differs", "untestable"))
    return f"of {len(claims)} claims, {holds} hold, {differs} differ and {untestable} cannot be tested"
