"""`relaylab list`: everything that a scenario can name."""

from collections.abc import Mapping
from typing import Any, TextIO

from rich.table import Table

from phy.devices import BUILT_IN_DEVICES, BUILT_IN_USES
from phy.rates import RATE_TABLES
from relaylab import examples
from relaylab.cli.printing import plain_console
from relaylab.plugins import registry


def catalogue() -> dict[str, Any]:
    """Each name with a line about it, as `--json` prints them."""
    models = registry.models()
    return {
        "format": 1,
        "models": _summaries(models),
        "solvers": {model: _summaries(registry.solvers(model)) for model in models},
        "macs": _summaries(registry.macs()),
        "radios": {name: _rates_text(name) for name in RATE_TABLES},
        "devices": {name: f"{BUILT_IN_USES[name]}: {device.in_words()}" for name, device in BUILT_IN_DEVICES.items()},
        "examples": {name: examples.summary(name) for name in examples.names()},
    }


def _summaries(parts: Mapping[str, object]) -> dict[str, str]:
    """The first line of each part's docstring."""
    summaries = {}
    for name, part in parts.items():
        docstring = (part.__doc__ or "").strip()
        summaries[name] = docstring.partition("\n")[0]
    return summaries


def _rates_text(table_name: str) -> str:
    rates_mbps = [f"{row.rate_bps / 1e6:g}" for row in RATE_TABLES[table_name]]
    return ", ".join(rates_mbps) + " Mbit/s"


def print_catalogue(parts: dict[str, Any], out: TextIO) -> None:
    sections = {"Models": parts["models"]}
    for model, solvers in parts["solvers"].items():
        sections[f"Solvers of {model}"] = solvers
    sections["MACs"] = parts["macs"]
    sections["Radios' rate tables"] = parts["radios"]
    sections["Devices"] = parts["devices"]
    sections["Examples"] = parts["examples"]

    table = Table(box=None, show_header=False)
    table.add_column(no_wrap=True)
    for title, entries in sections.items():
        table.add_row(title, "", style="bold")
        for name, summary in entries.items():
            table.add_row(f"  {name}", summary)
    plain_console(out).print(table)
