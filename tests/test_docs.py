"""The docs' scenarios, commands and code run; their links lead somewhere; and the generated pages are current."""

import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

import relaylab
from benchmarks.jacksboro import jacksboro, write_grid
from relaylab import examples
from relaylab.inputs.schema import scenario_schema
from tests.scenarios import SHORT

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(name, *languages):
    """Each fenced block's language, its file name if it has one, and its text."""
    found = re.findall(
        r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', PAGES[name].read_text(), flags=re.MULTILINE | re.DOTALL
    )
    return [block for block in found if block[0] in languages]


SCENARIOS = {f"{name} {number}": text for name in PAGES for number, (_, _, text) in enumerate(blocks(name, "toml"), 1)}


@pytest.fixture(scope="module")
def validator():
    schema = scenario_schema()
    kind = jsonschema.validators.validator_for(schema)
    kind.check_schema(schema)
    return kind(schema)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_runs_and_meets_the_schema(name, validator, tmp_path):
    validator.validate(tomllib.loads(SCENARIOS[name]))
    (tmp_path / "s.toml").write_text(SCENARIOS[name])
    write_grid(tmp_path / "heights.tif", *jacksboro())
    assert relaylab.run(relaylab.load_scenario(tmp_path / "s.toml", SHORT)).runs["delivered"].sum() > 0


@pytest.mark.parametrize("name", [name for name in PAGES if name != "README.md" and blocks(name, "sh", "python")])
def test_a_pages_commands_and_code_run_in_order(name, tmp_path):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    program = ""
    for language, file, text in blocks(name, "sh", "python"):
        if file:
            (tmp_path / file).write_text(text)
        elif language == "sh":
            subprocess.run(["sh", "-ec", text], cwd=tmp_path, env=os.environ | path, check=True)
        else:
            program += text
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert any(tmp_path.rglob("report.html"))


def test_the_schema_takes_every_example_and_refuses_a_wrong_key(validator):
    for name in examples.names():
        relaylab.load_scenario(name)  # which loads any MAC of its own
    validator = validator.evolve(schema=scenario_schema())
    for name in examples.names():
        tables = tomllib.loads(examples.scenario_file(name).read_text())
        validator.validate(tables)
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(tables | {"placement": {"model": "wlan", "budget": 3}})


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(ROOT / "docs/generate.py")["files"]().items():
        is_current = (ROOT / "docs" / name).read_text() == text  # pytest would take minutes to show the difference
        assert is_current, f"{name}: run make docs"


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    text = PAGES[name].read_text()
    assert not re.search("@[A-Z]+@", text)
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = PAGES[name].parent / (file or name)
        assert target.exists()
        if heading:
            titles = re.findall("^#+ (.*)", target.read_text(), flags=re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
