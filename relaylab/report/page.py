"""The report as one HTML page that needs no network."""

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from relaylab.report import capacity, charts, models, verdict, wording
from relaylab.report.plan_map import plan_map
from relaylab.report.print_style import print_style
from relaylab.report.style import data_uri, report_style
from relaylab.report.tables import Table, shown
from relaylab.report.wording import counted, rounded
from relaylab.results.exports import relay_table
from relaylab.results.result import PLAN, Result
from relaylab.results.statistics import compare, jain_fairness

TEMPLATES = Environment(
    loader=PackageLoader("relaylab.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)


def report_html(result: Result) -> str:
    views = wording.views(result, compare(result))
    header, rows = wording.comparison_rows(result)
    has_gain = any(view.baseline_bps is not None for view in views.values())
    with report_style():
        figures = {"throughput": charts.throughput_bars(views) if has_gain else None}
        if result.users is not None and result.airtime is not None:
            figures |= {"users": charts.per_user(result, result.users), "airtime": charts.airtime_bars(result.airtime)}
        if result.trace is not None and len(result.trace):
            figures["timeline"] = charts.timeline(result.trace, result.scenario.simulation.warmup_s)
        images = {name: data_uri(figure) for name, figure in figures.items() if figure}
        sections = [(section, section.figure and data_uri(section.figure)) for section in models.sections(result)]
    with print_style():
        leading = [] if result.capacity is None else [capacity.section(result.capacity)]
        leading += [] if result.rounds is None else [verdict.section(result, result.rounds)]
        leading_sections = [(section, section.figure and data_uri(section.figure)) for section in leading]
    relays, users = relay_table(result), None if result.users is None else _user_rows(result, result.users)
    by_id = {"relays": relays.drop(columns=["role", "x_m", "y_m"]).set_index("id")}
    by_id["users"] = _planned_users(result) if users is None else users.set_index("user")
    return TEMPLATES.get_template("report.html").render(
        name=result.scenario.name,
        subject=_subject(result),
        headline=models.headline(result),
        remarks=models.remarks(result),
        sections=sections,
        leading_sections=leading_sections,
        warnings=result.warnings,
        comparison=Table(header, rows),
        has_gain=has_gain,
        proof=result.plan and wording.proof(result.plan),
        saturation=_saturation(result),
        images=images,
        drawn=plan_map(result, by_id),
        relays=shown(_mounting_list(result, relays)),
        service=_service(result),
        users=None if users is None else shown(users),
        links=shown(
            result.links.sort_values("airtime", ascending=False) if "airtime" in result.links else result.links
        ),
        assumptions=wording.assumptions(result),
        versions=", ".join(f"{package} {version}" for package, version in result.versions.items()),
    )


def _mounting_list(result: Result, relays: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that say nothing here, so that it fits a page."""
    idle = ["weight_share", *["x_m", "y_m"] * ("lat" in relays), *["height_m"] * (not result.scenario.radio.terrain)]
    table = relays.drop(columns=idle + ["role"] * bool((relays["role"] == "relay").all()))
    return table.assign(existing=table["existing"].map({True: "yes", False: ""})) if "existing" in table else table


def _planned_users(result: Result) -> pd.DataFrame:
    users = result.layout.users
    return pd.DataFrame({"weight": users.weight, "demand_bps": users.demand_bps}, users.ids)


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
