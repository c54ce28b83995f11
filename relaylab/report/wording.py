"""A result in words, the same for the terminal and the page."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from basics.idealisations import Idealisation
from phy.descriptions import radio_assumptions
from placement.plan import Plan
from relaylab.inputs.saved_worlds import idealisations_in_force
from relaylab.report.numbers import Unit, counted, rate, rate_unit, rounded
from relaylab.results.doubts.keys import ignored_keys
from relaylab.results.result import BASELINE, PLAN, Outcome, Result, rows_of
from relaylab.results.statistics import Figures, compare, outcome
from sim.traffic import RATED_KINDS

# A simulated gain of this much of the promise, at the top of its interval, keeps the promise.
_PROMISE_KEPT = 0.95
# A gain between these is none, however narrow its interval.
_CLEAR_LOSS = 0.99
_CLEAR_GAIN = 1.01
_CLEARLY_FAIRER = 0.1
_NEARLY_ALL = 0.99
_SMALL_GAP = 0.01  # a smaller one is printed with more decimals


class Answer(NamedTuple):
    """The core of a headline: a clause of figures, and any verdict on them, such as "The gain is there"."""

    figures: str
    verdict: str = ""


def answer(result: Result) -> Answer:
    figures = compare(result)
    packets = figures.simulated
    promised_gain = figures.analysis.gain
    relays = counted(len(result.layout.relays), "relay")

    if packets.throughput_bps is None:
        clause = f"with {relays}, the analysis predicts {rate(figures.analysis.throughput_bps or 0)}"
        if promised_gain is not None:
            clause += f", {rounded(promised_gain)} times the throughput without relays"
        return Answer(f"{clause}; no packet has checked that yet")

    if result.plan is None:
        return _hand_written_answer(result, packets.throughput_bps)

    if packets.gain is None or packets.baseline_bps is None:
        clause = f"with {relays}, simulated packets carry {rate(packets.throughput_bps)}"
        if packets.baseline_bps is not None:
            clause += ", and nothing got through without them"
        return Answer(clause)

    clause = (
        f"with {relays}, simulated throughput goes from {rate(packets.baseline_bps)} to "
        f"{rate(packets.throughput_bps)}, a gain of {rounded(packets.gain)}"
    )
    if has_other_traffic(result):  # the analysis promises nothing of this
        promised_gain = None
    if promised_gain is not None:
        clause += f" where the analysis promises {rounded(promised_gain)}"
    if result.field is None and result.saturated is not None and figures.saturated.gain is not None:
        clause += f"; with every user saturated, the gain is {rounded(figures.saturated.gain)}"
    verdict = _judge_gain(result, packets, promised_gain)
    if packets.gain < 1 and (fairer := fairer_clause(outcome(result))):
        return Answer(f"{clause}, {fairer}", "The relays trade throughput for fairness")
    return Answer(clause, verdict)


def fairer_clause(figures: Outcome) -> str:
    """A lower total may only mean that the weak are served too. Empty unless the relays are clearly fairer."""
    if figures.fairness is None or figures.baseline_fairness is None:
        return ""
    if figures.fairness < figures.baseline_fairness + _CLEARLY_FAIRER:
        return ""
    return f"while Jain's index of fairness rises from {figures.baseline_fairness:.2f} to {figures.fairness:.2f}"


def has_other_traffic(result: Result) -> bool:
    """Whether packets have run under other traffic than the analysis is of."""
    return result.runs is not None and result.plan is not None and result.workload != result.assumed_workload


def _hand_written_answer(result: Result, throughput_bps: float) -> Answer:
    users = rows_of(PLAN, result.users)
    clause = f"this layout carries {rate(throughput_bps)} for {counted(len(users), 'user')}"
    if unserved := int((~users["served"]).sum()):
        clause += f", leaving {unserved:,} unserved"
    return Answer(clause)


def _judge_gain(result: Result, packets: Figures, promised_gain: float | None) -> str:
    if _carried_without_relays(result):
        return "This load is too light to show a gain"
    gain = packets.gain or 0.0
    lowest_gain = gain - (packets.gain_ci95 or 0.0)
    highest_gain = gain + (packets.gain_ci95 or 0.0)
    if highest_gain < 1 and gain < _CLEAR_LOSS:
        return "The relays do harm"
    if lowest_gain <= 1 or gain < _CLEAR_GAIN:
        return "This run shows no clear gain"
    if promised_gain is not None and highest_gain < _PROMISE_KEPT * promised_gain:
        return "Only part of the gain is there"
    return "The gain is there"


def _carried_without_relays(result: Result) -> bool:
    if result.workload.traffic not in RATED_KINDS:
        return False
    users = rows_of(BASELINE, result.users)
    all_arrives = users["throughput_bps"].sum() >= _NEARLY_ALL * users["offered_bps"].sum()
    return bool(all_arrives and users["served"].all())


def leaving_out(result: Result) -> str:
    """A clause to follow the number of relays, if the scenario lets the plan leave users out and it does."""
    model = result.scenario.model
    if model is None or result.plan is None or not model.may_leave_users_out:
        return ""
    left_out = len(result.plan.layout.unrouted)
    return f", leaving out {counted(left_out, 'user')}" if left_out else ""


def proof(plan: Plan) -> str:
    """The objective, and how far from the optimum the plan can be."""
    value = _objective(plan)
    if plan.status == "optimal":
        return f"{value}, proven optimal by the solver {plan.solver}."
    if plan.objective.unit == "count" and plan.bound is not None:
        better = "fewer" if plan.objective.sense == "min" else "more"
        return f"{value}, from the solver {plan.solver}, which proves that no plan has {better} than {plan.bound:,.0f}."
    if plan.bound is None or plan.gap is None:
        return f"{value}, from the solver {plan.solver}; no bound is proven."
    decimals = 3 if plan.gap < _SMALL_GAP else 1
    percent = math.ceil(plan.gap * 100 * 10**decimals) / 10**decimals  # up, so that the printed gap is still proven
    return f"{value}, proven within {percent:.{decimals}f}% of the optimum by the solver {plan.solver}."


def _objective(plan: Plan) -> str:
    objective = plan.objective
    if objective.unit in ("count", "price"):
        return f"{objective.name.capitalize()}: {plan.value:,.10g}"
    if objective.unit == "bit/s":
        unit = rate_unit(plan.value)
    elif objective.unit == "s" and plan.value < 1:
        unit = Unit(1e-3, "ms")
    else:
        unit = Unit(1.0, objective.unit)
    name = objective.name.replace("_", " ").capitalize()
    return f"{name}: {rounded(plan.value / unit.size, 5)} {unit.name}"


def drawn_from_the_seed(result: Result) -> list[str]:
    """What is random about the site itself, and yet the same in every replication."""
    scenario = result.scenario
    drawn = [] if scenario.site is None else scenario.site.random_point_sets()
    if result.runs is not None and scenario.simulation.users and "users" not in drawn:
        drawn.append("users")
    return [*drawn, "shadowing"] if scenario.radio.has_known_shadowing else drawn


def conditions(result: Result) -> Iterator[str]:
    """What the figures do not cover."""
    if result.runs is not None and (drawn := drawn_from_the_seed(result)):
        yield (
            f"The intervals cover only one random site: seed {result.scenario.seed} drew its {' and '.join(drawn)}, "
            "the same in every replication. Another seed draws another site, and sweep --vary seed=1..30 covers many."
        )
    if result.scenario.world == "field" and (kept := _idealisations(result)):
        keys = ", ".join(key for idealisation in kept for key in idealisation.settings)
        yield f"This is not the whole field: the scenario keeps the paper's {keys}."
    if result.field is not None and result.ladder is None:
        yield (
            f"The field's figures are from a side run of {result.field.duration_s:g} s with the same plan. "
            'relaylab explain shows where the worlds part, and world = "field" plans for the field.'
        )


def _idealisations(result: Result) -> list[Idealisation]:
    """Those in force, but for any that could change nothing here."""
    ignored = ignored_keys(result.scenario, result.site, result.workload, result.layout)
    in_force = idealisations_in_force(result.scenario, result.assumed_workload)
    return [idealisation for idealisation in in_force if not all(key in ignored for key in idealisation.settings)]


def assumptions(result: Result) -> list[str]:
    """The idealisations in force, then those of the radio, the model, the MAC and the traffic."""
    scenario = result.scenario
    sentences = [idealisation.assumes for idealisation in _idealisations(result)]
    sentences += radio_assumptions(scenario.radio, with_rates=scenario.mac.uses_rate_table)
    if scenario.model is not None:
        sentences += scenario.model.assumptions()
    sentences += scenario.mac.assumptions()
    if result.runs is not None:
        sentences.append(_traffic(result))
        if drawn := scenario.simulation.users:
            sentences.append(f"The analyses and the packets are for {counted(drawn, 'user')} drawn by weight.")
    return sentences


def _traffic(result: Result) -> str:
    options = result.scenario.simulation
    sizes = []
    for is_uplink, payload_bytes in result.workload.legs():
        size = f"{payload_bytes:,} bytes"
        if result.plan is not None:  # a hand-written route has no up or down
            size += " up" if is_uplink else " down"
        sizes.append(size)
    sized = " and ".join(sizes)
    traffic = f"Traffic is {result.workload.traffic.replace('_', ' ')}, with packets of {sized}."
    if result.workload.is_acknowledged:
        traffic = (
            f"Traffic is endless TCP transfers (NewReno with SACK and a 64 kB window), with segments of {sized}. "
            "A segment counts once all before it have arrived."
        )
    return (
        f"{traffic} Throughput is delivered payload over {counted(options.replications, 'replication')} of "
        f"{options.duration_s:g} s, each after {options.warmup_s:g} s of warm-up, from seed {result.scenario.seed}. "
        "Intervals are 95%."
    )
