"""The report as one HTML page that needs no network."""

from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from relaylab.comparison import compare, jain_fairness
from relaylab.formats.exports import relay_table
from relaylab.report import charts, maps, wording
from relaylab.report.style import data_uri, report_style
from relaylab.report.wording import NO_FIGURE, counted, rate, rounded
from relaylab.result import PLAN, Result

MOST_TABLE_ROWS = 500

TEMPLATES = Environment(
    loader=PackageLoader("relaylab.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)


def _percent(share: float) -> str:
    return f"{share:.1%}"


def _milliseconds(time_s: float) -> str:
    return rounded(time_s * 1e3)


# By column: its heading, and how a value is written.
_COLUMNS: dict[str, tuple[str, Any]] = {
    **{name: (name.capitalize(), str) for name in ("id", "role", "user", "via", "from", "to")},
    "x_m": ("East, m", "{:,.1f}".format),
    "y_m": ("North, m", "{:,.1f}".format),
    "lat": ("Latitude", "{:.6f}".format),
    "lon": ("Longitude", "{:.6f}".format),
    "gateway_distance_m": ("To gateway, m", "{:,.0f}".format),
    "users": ("Users", "{:,}".format),
    "weight_share": ("Of all weight", _percent),
    "throughput_bps": ("Throughput", rate),
    "loss": ("Dropped", _percent),
    "delay_s": ("Mean delay, ms", _milliseconds),
    "delay_median_s": ("Median", _milliseconds),
    "delay_p95_s": ("95th percentile", _milliseconds),
    "length_m": ("Length, m", "{:,.0f}".format),
    "snr_db": ("SNR, dB", "{:.1f}".format),
    "rate_bps": ("Mean rate", rate),
    "airtime": ("Airtime", "{:.2%}".format),
    "attempts": ("Attempts", "{:,}".format),
    "retries": ("Retries", "{:,}".format),
    "dropped_queue_full": ("Queue drops", "{:,}".format),
    "dropped_retry_limit": ("Retry drops", "{:,}".format),
}


def report_html(result: Result) -> str:
    views = wording.views(result, compare(result))
    header, rows = wording.comparison_rows(result)
    has_gain = any(view.baseline_bps is not None for view in views.values())
    with report_style():
        figures = {"map": maps.site_map(result), "throughput": charts.throughput_bars(views) if has_gain else None}
        if result.users is not None and result.airtime is not None:
            figures |= {"users": charts.per_user(result, result.users), "airtime": charts.airtime_bars(result.airtime)}
        if result.trace is not None and len(result.trace):
            figures["timeline"] = charts.timeline(result.trace, result.scenario.simulation.warmup_s)
        images = {name: data_uri(figure) for name, figure in figures.items() if figure}
    return TEMPLATES.get_template("report.html").render(
        name=result.scenario.name,
        subject=_subject(result),
        headline=wording.headline(result),
        warnings=result.warnings,
        comparison={"header": header, "rows": rows, "text_columns": 1, "left_out": 0},
        has_gain=has_gain,
        proof=result.plan and wording.proof(result.plan),
        saturation=_saturation(result),
        images=images,
        relays=_table(relay_table(result)),
        service=_service(result),
        users=None if result.users is None else _table(_user_rows(result, result.users)),
        links=_table(
            result.links.sort_values("airtime", ascending=False) if "airtime" in result.links else result.links
        ),
        assumptions=wording.assumptions(result),
        versions=", ".join(f"{package} {version}" for package, version in result.versions.items()),
    )


def _table(table: pd.DataFrame) -> dict[str, Any]:
    names = [name for name in _COLUMNS if name in table]
    rows = [
        [NO_FIGURE if pd.isna(cell) else _COLUMNS[name][1](cell) for name, cell in zip(names, row, strict=True)]
        for row in table[names].head(MOST_TABLE_ROWS).itertuples(index=False)
    ]
    return {
        "header": [_COLUMNS[name][0] for name in names],
        "rows": rows,
        "text_columns": sum(_COLUMNS[name][1] is str for name in names),
        "left_out": len(table) - len(rows),
    }


def _user_rows(result: Result, users: pd.DataFrame) -> pd.DataFrame:
    """The users, worst delay first, each with the nodes that its route passes."""
    ids, own = result.layout.nodes.ids, users[users["variant"] == PLAN]
    via = {ids[route.user]: ", ".join(ids[list(route.path[1:-1])]) or "direct" for route in result.layout.routes}
    own = own.assign(via=own["user"].map(via).where(own["served"], "unserved"))
    return own.sort_values("delay_s", ascending=False, na_position="first", kind="stable")


def _subject(result: Result) -> str:
    site, plan = result.site, result.plan
    parts = [f"model {plan.model}" if plan else "hand-written layout", f"MAC {result.scenario.mac.name}"]
    parts.append(counted(len(site.users), "cell" if site.density else "user"))
    if site.candidates is not None:
        parts.append(counted(len(site.candidates), "candidate"))
    return " · ".join(parts)


def _service(result: Result) -> str | None:
    if result.users is None:
        return None
    own = result.users[result.users["variant"] == PLAN]
    offered, delivered, dropped, in_flight = own[["offered", "delivered", "dropped", "in_flight"]].sum()
    again = " A dropped packet is offered again." if result.workload.traffic == "round_robin" else ""
    fairness = rounded(jain_fairness(own["throughput_bps"].to_numpy()))
    return (
        f"Of {offered:,} packets offered, {delivered:,} were delivered, {dropped:,} dropped, and {in_flight:,} still "
        f"queued at the end.{again} Jain's fairness index is {fairness}."
    )


def _saturation(result: Result) -> str | None:
    if result.saturated is None:
        return None
    by_user = result.saturated[result.saturated["variant"] == PLAN].groupby("user")["throughput_bps"].mean()
    starved = f", and {count:,} got nothing" if (count := (by_user == 0).sum()) else ""
    return (
        "The last row comes from a short run in which every user always has a packet to send. Contention serves "
        "stations equally, not users, and favours those with strong links, so it can erase a gain that rests on "
        f"serving users in turn. With the relays, Jain's index over the {counted(len(by_user), 'user')} was "
        f"{rounded(jain_fairness(by_user.to_numpy()))} in that run{starved}."
    )
