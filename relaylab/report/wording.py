"""A result in words and rounded figures, the same for the terminal and the page."""

import math

from phy.airtime import STANDARDS
from phy.radio import Radio
from placement.plan import Plan
from relaylab.results.result import BASELINE, PLAN, Result
from relaylab.results.statistics import Comparison, Figures, compare
from sim.traffic import RATED_KINDS

NO_FIGURE = "–"
_RATE_UNITS = ((1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"), (1.0, "bit/s"))
# A simulated gain within this much of the promise, beyond its interval, keeps the promise.
_PROMISE_KEPT = 0.95


def rate_unit(rate_bps: float) -> tuple[float, str]:
    return next((unit for unit in _RATE_UNITS if rate_bps >= unit[0]), _RATE_UNITS[-1])


def rounded(value: float | None, digits: int = 3) -> str:
    """So many significant digits, without an exponent unless the number is extreme."""
    if value is None or not math.isfinite(value):
        return NO_FIGURE
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0}f}"


def with_interval(value: float | None, ci95: float | None, unit: float = 1.0, digits: int = 4) -> str:
    if value is None:
        return NO_FIGURE
    text = rounded(value / unit, digits)
    if ci95 is None:
        return text
    decimals = len(text.partition(".")[2])
    return f"{text} ± {rounded(ci95 / unit, 2)}" if "e" in text else f"{text} ± {ci95 / unit:,.{decimals}f}"


def rate(rate_bps: float) -> str:
    size, name = rate_unit(rate_bps)
    return f"{rounded(rate_bps / size)} {name}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def headline(result: Result, with_promise: bool = True) -> str:
    """The answer, in a sentence. Leave the promise out where the analysis is of other traffic."""
    figures, relays = compare(result), counted(len(result.layout.relays), "relay")
    packets, promised = figures.simulated, figures.analysis.gain if with_promise else None
    if packets.throughput_bps is None:
        carried = f"With {relays}, the paper's analysis predicts {rate(figures.analysis.throughput_bps or 0)}"
        gain = "" if promised is None else f", {rounded(promised)} times the throughput without relays"
        return f"{carried}{gain}; no packet has checked that yet."
    if result.plan is None:
        assert result.users is not None
        users = result.users[result.users["variant"] == PLAN]
        unserved = f", leaving {count:,} unserved" if (count := int((~users["served"]).sum())) else ""
        return f"This layout carries {rate(packets.throughput_bps)} for {counted(len(users), 'user')}{unserved}."
    if packets.gain is None or packets.baseline_bps is None:
        without = "" if packets.baseline_bps is None else ", and nothing got through without them"
        return f"With {relays}, simulated packets carry {rate(packets.throughput_bps)}{without}."
    verdict = (
        "This load is too light to show a gain" if _carried_without_relays(result) else _verdict(packets, promised)
    )
    sentence = (
        f"{verdict}: with {relays}, simulated throughput goes from {rate(packets.baseline_bps)} "
        f"to {rate(packets.throughput_bps)}, a gain of {rounded(packets.gain)}"
    )
    if promised is not None:
        sentence += f" where the paper's analysis promises {rounded(promised)}"
    if result.saturated is not None and (crowded := figures.saturated.gain) is not None:
        sentence += f"; with every user saturated, the gain is {rounded(crowded)}"
    return f"{sentence}."


def _carried_without_relays(result: Result) -> bool:
    assert result.users is not None
    without = result.users[result.users["variant"] == BASELINE]
    all_arrives = without["throughput_bps"].sum() >= 0.99 * without["offered_bps"].sum()
    return result.workload.traffic in RATED_KINDS and bool(all_arrives and without["served"].all())


def _verdict(packets: Figures, promised: float | None) -> str:
    gain, margin = packets.gain or 0.0, packets.gain_ci95 or 0.0
    if gain + margin < 1 and gain < 0.99:
        return "The relays do harm"
    if gain - margin <= 1 or gain < 1.01:
        return "This run shows no clear gain"
    if promised is not None and gain + margin < _PROMISE_KEPT * promised:
        return "Only part of the gain is there"
    return "The gain is there"


def views(result: Result, figures: Comparison) -> dict[str, Figures]:
    """The views of throughput that this result has, by their labels."""
    labelled = {
        "The paper's analysis": figures.analysis,
        "With MAC overheads": figures.with_overheads,
        "Simulated packets": figures.simulated,
    }
    if result.saturated is not None:
        labelled["Simulated, all saturated"] = figures.saturated
    return {label: view for label, view in labelled.items() if view.throughput_bps is not None}


def comparison_rows(result: Result) -> tuple[list[str], list[list[str]]]:
    """The header and rows of the table that sets the views side by side."""
    shown = views(result, compare(result))
    if not shown:
        return [], []
    size, unit = rate_unit(max(view.throughput_bps or 0 for view in shown.values()))
    if all(view.baseline_bps is None for view in shown.values()):
        rows = [[label, with_interval(view.throughput_bps, view.ci95_bps, size)] for label, view in shown.items()]
        return ["", f"Throughput, {unit}"], rows
    rows = [
        [
            label,
            with_interval(view.baseline_bps, view.baseline_ci95_bps, size, 3),
            with_interval(view.throughput_bps, view.ci95_bps, size),
            with_interval(view.gain, view.gain_ci95, digits=3),
        ]
        for label, view in shown.items()
    ]
    return [unit, "No relays", "With relays", "Gain"], rows


def proof(plan: Plan) -> str:
    """The objective, and how far from the optimum the plan can be."""
    objective = plan.objective
    size, unit = (1e-3, "ms") if objective.unit == "s" and plan.value < 1 else (1.0, objective.unit)
    if objective.unit == "bit/s":
        size, unit = rate_unit(plan.value)
    value = f"{objective.name.replace('_', ' ').capitalize()}: {rounded(plan.value / size, 5)} {unit}"
    if objective.unit == "count":
        value = f"{objective.name.capitalize()}: {plan.value:,.0f}"
        if plan.bound is not None and plan.status != "optimal":
            return (
                f"{value}, from the solver {plan.solver}, which proves that no plan has fewer than {plan.bound:,.0f}."
            )
    if plan.status == "optimal":
        return f"{value}, proven optimal by the solver {plan.solver}."
    if plan.bound is None or plan.gap is None:
        return f"{value}, from the solver {plan.solver}; no bound is proven."
    decimals = 3 if plan.gap < 0.01 else 1
    percent = math.ceil(plan.gap * 100 * 10**decimals) / 10**decimals  # up, so that the printed gap is still proven
    return f"{value}, proven within {percent:.{decimals}f}% of the optimum by the solver {plan.solver}."


def assumptions(result: Result) -> list[str]:
    scenario, workload, radio = result.scenario, result.workload, result.scenario.radio
    options, power = scenario.simulation, radio.power_dbm
    said = [
        *_ground(radio),
        f"Loss is {radio.flat_law.reference_loss_db:.1f} dB at 1 m and grows with "
        f"exponent {radio.path_loss_exponent:g}, {'without' if radio.fading == 'none' else 'with Rayleigh'} fading.",
        f"Gateways send at {power.gateway:g} dBm, relays at {power.relay:g} and users at {power.user:g}, through "
        f"{radio.antenna_gain_dbi:g} dBi antennas.{_rates(radio) if scenario.mac.uses_rate_table else ''}",
        *(scenario.model.assumptions() if scenario.model else []),
        *scenario.mac.assumptions(),
    ]
    if result.runs is None:
        return said
    sizes = " and ".join(
        f"{size:,} bytes{'' if result.plan is None else ' up' if uplink else ' down'}"
        for uplink, size in workload.legs()
    )
    said.append(
        f"Traffic is {workload.traffic.replace('_', ' ')}, with packets of {sizes}. Throughput is delivered payload "
        f"over {counted(options.replications, 'replication')} of {options.duration_s:g} s, each after "
        f"{options.warmup_s:g} s of warm-up, from seed {scenario.seed}. Intervals are 95%."
    )
    if options.users:
        said.append(f"The analyses and the packets are for {counted(options.users, 'user')} drawn by weight.")
    return said


def _ground(radio: Radio) -> list[str]:
    heights, said = radio.height_m, ["The ground is flat and open."]
    if radio.terrain:
        said = [
            "Diffraction over the terrain adds to the loss (Bullington's method, ITU-R P.526, on a 4/3 Earth). "
            f"Unless a point has its own height, gateways stand {heights.gateway:g} m above the ground, relays "
            f"{heights.relay:g} and users {heights.user:g}. Trees and buildings count only if the grid holds them."
        ]
    if radio.measured_loss:
        said.append("Measured losses replace the calculated ones for their links.")
    if radio.margin_db:
        said.append(f"Links are planned, and rates chosen, with {radio.margin_db:g} dB to spare.")
    return said


def _rates(radio: Radio) -> str:
    if radio.rates in STANDARDS:
        return f" Rates are those of {radio.rates}, at the standard's minimum sensitivities."
    if radio.rates == "aironet_1100":
        return " Rates follow the table aironet_1100, whose thresholds are recalled from a data sheet and not verified."
    return f" Rates follow the table {radio.rates}." if isinstance(radio.rates, str) else " Rates are the scenario's."
