"""The `relaylab` command: arguments in, exit status out.

The heavy imports are inside the commands, so that `--help` answers at once.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import App, Parameter, validators

import relaylab
from relaylab.cli.exit_status import exit_status, printable, results_stream

if TYPE_CHECKING:
    from relaylab.results.result import Result

app = App(
    name="relaylab",
    help="Place wireless relays, prove how good the plan is, and check the gain with simulated packets.",
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)


Plugins = Annotated[list[Path], Parameter(json_list=False, show_default=False)]


@Parameter(name="*")
@dataclass
class Flags:
    out: Path | None = None
    """The folder to write. Default: runs/ and the scenario's name."""
    seed: int | None = None
    """Replaces the scenario's seed."""
    jobs: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None
    """Worker processes. Default: one for each core. Results do not depend on it."""
    set: Annotated[list[str], Parameter(json_list=False, show_default=False)] = field(default_factory=list)
    """Replace one key, as table.key=VALUE. Repeatable."""
    plugin: Plugins = field(default_factory=list)
    """A Python file that adds solvers, models or MACs. Repeatable."""
    json: bool = False
    """Print one JSON object, and nothing else, on standard output."""

    def scenario(self, source: str, more: dict[str, Any] | None = None) -> "relaylab.Scenario":
        _load(self.plugin)
        return relaylab.load_scenario(source, self.settings | (more or {}))

    def scenario_or_run(self, source: str, suffix: str) -> tuple["relaylab.Scenario | Result", dict[str, Any], Path]:
        """What to simulate, the settings that it does not have yet, and where to write."""
        from relaylab import examples

        if Path(source).is_dir() and (source not in examples.names() or (Path(source) / "plan.json").exists()):
            _load(self.plugin)
            return relaylab.load_result(source), self.settings, self.folder(f"{Path(source).resolve().name}-{suffix}")
        loaded = self.scenario(source)
        return loaded, {}, self.folder(loaded.name)

    @property
    def settings(self) -> dict[str, Any]:
        from relaylab.inputs.overrides import parse_setting

        return dict(map(parse_setting, self.set)) | ({} if self.seed is None else {"seed": self.seed})

    @property
    def workers(self) -> int:
        from relaylab.simulation.workers import cores

        return self.jobs or cores()

    def folder(self, name: str) -> Path:
        """Where to write, checked before the work starts."""
        from relaylab.formats.folders import check_out_folder

        check_out_folder(folder := self.out or Path("runs") / name)
        return folder


_NO_FLAGS = Flags()


def _load(plugins: list[Path] | None) -> None:
    for file in plugins or ():
        relaylab.load_plugin(file)


@app.command(sort_key=1)
def run(scenario: str, /, *, verify: bool = False, flags: Flags = _NO_FLAGS) -> None:
    """Place the relays, simulate with and without them, and compare.

    Parameters
    ----------
    scenario
        A TOML file, or the name of a bundled example.
    verify
        Tighten the model and place again until the packets say that the plan holds.
    """
    from relaylab.cli.printing import progress_bars
    from relaylab.report.verdict import failure

    loaded = flags.scenario(scenario)
    folder = flags.folder(loaded.name)
    with progress_bars() as progress:
        result = (relaylab.verify if verify else relaylab.run)(loaded, jobs=flags.workers, progress=progress)
    _finish(result, folder, flags)
    if result.verified is not None and not result.verified.holds:
        results_stream().flush()
        raise relaylab.NoPlanError(f"{failure(result)} The best plan is in {folder}.")


@app.command(sort_key=2)
def place(scenario: str, /, *, flags: Flags = _NO_FLAGS) -> None:
    """Place the relays and predict the throughput, without packets.

    Parameters
    ----------
    scenario
        A TOML file, or the name of a bundled example.
    """
    from relaylab.cli.printing import progress_bars

    loaded = flags.scenario(scenario)
    folder = flags.folder(loaded.name)
    with progress_bars() as progress:
        result = relaylab.place(loaded, progress=progress)
    _finish(result, folder, flags)


@app.command(sort_key=3)
def simulate(source: str, /, *, flags: Flags = _NO_FLAGS) -> None:
    """Simulate a hand-written layout, or a saved plan under other traffic or seeds.

    Parameters
    ----------
    source
        A scenario, or a run folder. A run folder's result goes by default to runs/NAME-simulated.
    """
    from relaylab.cli.printing import progress_bars

    loaded, settings, folder = flags.scenario_or_run(source, "simulated")
    with progress_bars() as progress:
        result = relaylab.simulate(loaded, settings, jobs=flags.workers, progress=progress)
    _finish(result, folder, flags)


@app.command(sort_key=3.5)
def capacity(source: str, /, *, flags: Flags = _NO_FLAGS) -> None:
    """Find the highest load that a plan carries, and draw throughput and delay against the load.

    Parameters
    ----------
    source
        A scenario, or a run folder. A run folder's result goes by default to runs/NAME-capacity.
    """
    from relaylab.cli.printing import progress_bars

    loaded, settings, folder = flags.scenario_or_run(source, "capacity")
    with progress_bars() as progress:
        result = relaylab.capacity(loaded, settings, jobs=flags.workers, progress=progress)
    _finish(result, folder, flags)


@app.command(sort_key=4)
def sweep(
    scenario: str,
    /,
    *,
    vary: Annotated[list[str], Parameter(json_list=False)],
    no_simulate: bool = False,
    scheduler: str | None = None,
    flags: Flags = _NO_FLAGS,
) -> None:
    """Run every combination of some values, and compare them. A sweep that was stopped resumes.

    Parameters
    ----------
    scenario
        A TOML file, or the name of a bundled example.
    vary
        A key and its values, as placement.relays=4,8,12 or seed=1..30. Repeatable.
    no_simulate
        Place and predict only.
    scheduler
        The address of a Dask scheduler, whose workers then run the cases.
    """
    from relaylab.cli import printing
    from relaylab.inputs.overrides import parse_variation
    from relaylab.results.as_json import FORMAT, records
    from relaylab.studies.sweeping.cases import refuse_too_many

    runs = dict(map(parse_variation, vary))
    if len(runs) < len(vary):
        raise relaylab.BadInputError(f"--vary: a key is given twice among {', '.join(vary)}")
    refuse_too_many(sum(map(len, parts)) for parts in runs.values())
    values = {key: [value for part in parts for value in part] for key, parts in runs.items()}
    loaded = flags.scenario(scenario, {key: own[0] for key, own in values.items()})
    folder = flags.folder(loaded.name)
    with printing.progress_bars() as progress:
        table = relaylab.sweep(
            loaded,
            values,
            simulate=not no_simulate,
            out=folder,
            jobs=flags.workers,
            scheduler=scheduler,
            progress=progress,
            warn=lambda said: printing.print_warnings([said]),
        )
    if flags.json:
        printing.print_json({"format": FORMAT, "cases": records(table)}, results_stream())
    else:
        printing.print_sweep(table, folder, results_stream())


@app.command(sort_key=4.5)
def check(scenario: str, /, *, flags: Flags = _NO_FLAGS) -> None:
    """Say what was read, and draw a map of it. Nothing is solved.

    Parameters
    ----------
    scenario
        A TOML file, or the name of a bundled example.
    """
    loaded = flags.scenario(scenario)
    folder = flags.folder(loaded.name)
    site = relaylab.read_site(loaded)
    from relaylab.cli import inventory, printing  # only now, so that a refusal is quick

    contents = inventory.inventory(site)
    page = inventory.write_page(loaded.name, site, contents, folder)
    if flags.json:
        printing.print_json(contents | {"map": str(page)}, results_stream())
    else:
        lines = [*map(printable, inventory.in_words(contents)), f"Map: {page}"]
        print(*lines, sep="\n", file=results_stream(), flush=True)
    printing.print_warnings(site.warnings)


@app.command(sort_key=5)
def report(run_folder: Path, /, *, plugin: Plugins | None = None) -> None:
    """Draw a run's report again from its saved files.

    Parameters
    ----------
    run_folder
        A folder written by another command.
    plugin
        A Python file that adds the run's model or MAC.
    """
    from relaylab.studies.sweeping.report import redraw

    _load(plugin)
    if (run_folder / "sweep.csv").exists():
        file = redraw(run_folder)
    else:
        file = relaylab.write_report(relaylab.load_result(run_folder), run_folder / "report.html")
    print(f"Report: {file}", file=results_stream())


@app.command(name="list", sort_key=6)
def list_parts(*, json: bool = False, plugin: Plugins | None = None) -> None:
    """Show the models, solvers, MACs, radios and examples.

    Parameters
    ----------
    json
        Print them as one JSON object.
    plugin
        A Python file whose additions to show too.
    """
    from relaylab.cli import printing

    _load(plugin)
    (printing.print_json if json else printing.print_catalogue)(printing.catalogue(), results_stream())


@app.command(sort_key=7)
def init(example: str, folder: Path = Path(), /) -> None:
    """Copy a bundled example's files, to edit them.

    Parameters
    ----------
    example
        Its name, as relaylab list shows it.
    folder
        Where to put them. No file is overwritten.
    """
    import shlex

    from relaylab import examples
    from relaylab.formats.folders import writing

    with writing(folder):
        file = examples.copy(example, folder)
    command = ["relaylab", "run", str(file)]
    for plugin in sorted(examples.scenario_file(example).parent.glob("*.py")):
        command += ["--plugin", str(folder / plugin.name), "--set", f"placement.solver={plugin.stem}"]
    print(f"Wrote {file}. Run it with: {shlex.join(command)}", file=results_stream())


@app.command(sort_key=8)
def schema() -> None:
    """Print the JSON Schema of scenarios, for an editor to check and complete them."""
    from relaylab.cli import printing
    from relaylab.inputs.schema import scenario_schema

    printing.print_json(scenario_schema(), results_stream())


def _finish(result: "Result", folder: Path, flags: Flags) -> None:
    from relaylab.cli import printing
    from relaylab.results.as_json import summary

    report_file = relaylab.save(result, folder)
    if flags.json:
        printing.print_json(summary(result), results_stream())
    else:
        printing.print_result(result, report_file, results_stream())
    printing.print_warnings(result.warnings)


def main() -> int:
    return exit_status(app, "relaylab")
