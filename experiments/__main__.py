"""`python -m experiments [PAPER] [--quick] --out DIR`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter, validators

from relaylab.cli.exit_status import exit_status, results_stream

app = App(name="python -m experiments", default_parameter=Parameter(negative=()), version_flags=())


@app.default
def main(
    paper: str | None = None,
    /,
    *,
    quick: bool = False,
    out: Path = Path("runs/experiments"),
    jobs: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
) -> None:
    """Regenerate a paper's figures, and test its claims.

    Parameters
    ----------
    paper
        A model's name, such as wlan. Default: every paper.
    quick
        Use coarse grids and short runs, to see in seconds that it all works.
    out
        The folder for the figures, claims.csv and index.html.
    jobs
        Worker processes. Default: one for each core.
    """
    from experiments import harness
    from experiments.paper import Bench
    from relaylab.cli.printing import progress_bars
    from relaylab.formats.folders import writing
    from relaylab.plugins.registry import named
    from relaylab.simulation.workers import cores

    names = harness.paper_names()
    if paper is not None:
        names = [named({name: name for name in names}, paper, "PAPER")]
    for name in names:
        with writing(out):
            (out / name).mkdir(parents=True, exist_ok=True)
        with progress_bars() as progress:
            record = harness.reproduce(name, Bench(quick, jobs or cores(), progress), out)
        gallery = harness.write_gallery(out)
        print(f"{name}: {harness.tally(record['claims'])}", file=results_stream(), flush=True)
    print(f"Gallery: {gallery}", file=results_stream())


if __name__ == "__main__":
    raise SystemExit(exit_status(app, "python -m experiments"))
