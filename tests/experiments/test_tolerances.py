"""A claim holds just inside the tolerance that it states, and differs just outside it."""

from importlib import import_module

import pandas as pd
import pytest

from experiments.harness import paper_names

CLAIMS = {claim.id: claim for name in paper_names() for claim in import_module(f"experiments.{name}").PAPER.claims}


def tables(*figures, **columns):
    return {figure: pd.DataFrame(columns) for figure in figures}


def lagrangian(first_iterations=40, gap_percent=2, later_iterations=200):
    first = tables("fig07", path_loss_exponent=[2.6], iteration=first_iterations, gap_percent=gap_percent)
    return first | tables(
        "fig10", "fig12", "fig14", lagrangian_converged=[True], lagrangian_iterations=later_iterations
    )


def eight_relays(figure, gains=(2, 3, 4), radii_m=(100, 150, 200), x=(1, 2, 3)):
    return tables(figure, x=x, relays=8, gain_percent=gains, mean_radius_m=radii_m)


def at_default_exponent(**columns):
    return tables("fig10", path_loss_exponent=2.6, **columns)


def routers(figure, radio, first, last):
    return tables(figure, demand_mbps=[1, 2], users=[1, 2], radio=radio, routers=[first, last])


def mesh_example(in_all):
    coverage = tables("fig04", role="coverage", to_x_m=[None] * 7 + [0.0] * 16)
    return coverage | tables("fig05", role=["relay"] * in_all)


def ideal_growing_by(growth):
    radios = ["ideal", "multi-rate", "fixed 6"] * 2
    return tables("fig06", demand_mbps=[1, 1, 1, 2, 2, 2], radio=radios, routers=[9, 9, 9, 9 + growth, 12, 20])


def greedy(figure, **columns):
    return tables(figure, **{"solver": "greedy", "spacing": False, "cell": "default", "density": "uniform"} | columns)


def spacing_keeping(share):
    solvers = ["greedy", "greedy", "greedy_per_cost", "greedy_per_cost"]
    return greedy("fig08", budget=45, solver=solvers, spacing=[False, True] * 2, cost=[45, 30] * 2, gain=[1, share] * 2)


def cf_winning_from(x):
    return tables("fig04", duplex=["half", "full"], x=x, cf=2, df=1)


def saving(percent):
    return tables("table2", users=[4], none=100, coherent=100 - percent, noncoherent=90)


def three_to_the(power):
    return tables("fig04", solver="two_phase", size=[1, 3], cpu_s=[1, 3**power])


def coherent_carrying(share):
    modes = ["coherent", "noncoherent", "none"] * 2
    mbps = [share, 1, 1, 2, 1, 1]
    return tables("packets", fading="none", user=[0, 0, 0, 1, 1, 1], cooperation=modes, simulated_mbps=mbps)


# The claim, its tables as a function of one number, and that number just inside and just outside the tolerance.
EDGES = [
    ("W1", lambda n: lagrangian(first_iterations=n), 40, 41),
    ("W1", lambda x: lagrangian(gap_percent=x), 2, 2.01),
    ("W1", lambda n: lagrangian(later_iterations=n), 200, 201),
    ("W2", lambda x: tables("fig08", section_v=[False, True], gap_percent=2, elapsed_s=[x, 1]), 12, 11.9),
    ("W3", lambda x: tables("fig10", exponent=[2.2, 2.8], relays=16, gain_percent=[1, x]), 120.1, 120),
    ("W5", lambda x: eight_relays("fig11", radii_m=(200, 200 + x, 100)), 10, 10.1),
    ("W6", lambda x: at_default_exponent(relays=[4, 8, 12], gain_percent=[0, 20, 20 + x]), 5, 5.1),
    ("W7", lambda x: at_default_exponent(relays=[4], gain_percent=x, random_gain_percent=1), 1.25, 1.24),
    ("W8", lambda x: eight_relays("fig13", gains=(2, 2 - x, 4), x=(3, 2, 1)), 0.09, 0.11),
    ("W8", lambda x: eight_relays("fig13", radii_m=(100, 100 - x, 200), x=(3, 2, 1)), 10, 10.1),
    ("W9", lambda x: tables("fig13", downlink_share=[x], relays=12, tiers=2), 0.49, 0.5),
    ("W10", lambda x: tables("fig12", downlink_share=0, relays=[8, 20], gain_percent=[0, x]), 15, 15.1),
    ("W10", lambda x: tables("fig12", downlink_share=0, relays=[8, 20], gain_percent=[0, x]), 9, 8.9),
    ("W11", lambda x: eight_relays("fig15", gains=(2, 2 - x, 4)), 0.09, 0.11),
    ("W11", lambda x: eight_relays("fig15", radii_m=(100, 100 - x, 200)), 10, 10.1),
    ("W12", lambda x: tables("fig14", ratio_db=20, relays=[4, 20], gain_percent=[0, x]), 100.1, 100),
    ("M1", mesh_example, 33, 34),
    ("M1", mesh_example, 23, 22),
    ("M3", lambda x: routers("fig06", "multi-rate", 25 * x, 32), 1.19, 1.21),
    ("M3", lambda x: routers("fig06", "multi-rate", 25, 32 * x), 0.81, 0.79),
    ("M4", ideal_growing_by, 1, 1.1),
    ("M5", lambda x: routers("fig07", "multi-rate", 31 * x, 61 * x), 1.19, 1.21),
    ("M6", lambda x: routers("fig07", "fixed 6", 53 * x, 156 * x), 0.81, 0.79),
    ("M8", lambda x: tables("fig08", users=[50, 150], estimate=[1, x], delivered=1), 0.59, 0.61),
    ("M9", lambda x: tables("fig08", worked_example=[x]), 0.414, 0.416),
    ("X3", lambda x: greedy("fig06", percent_of_bound=[x]), 90, 89.9),
    ("X4", lambda x: greedy("fig06", spacing=True, percent_of_bound=[x]), 65, 64.9),
    ("X5", lambda x: greedy("fig08", budget=[20, 45], gain=[2, x]), 1.2, 1.19),
    ("X9", lambda x: greedy("fig07", budget=[45], cost=x, most_cost_at_8_km_spread=x), 35, 34.9),
    ("X10", spacing_keeping, 0.95, 0.949),
    ("CS1", lambda x: tables("fig05", off_line=[0, x]), 0.0099, 0.01),
    ("CS4", cf_winning_from, 0.549, 0.551),
    ("CS4", cf_winning_from, 0.451, 0.449),
    ("CS7", lambda n: tables("case_studies", gain_percent=[17] * n + [0] * (100 - n)), 6, 4),
    ("CS8", lambda n: tables("case_studies", proportional_misses=[1] * n + [0] * (100 - n)), 51, 50),
    ("CM1", saving, 32.6, 32.4),
    ("CM1", saving, 59.5, 59.7),
    ("CM3", three_to_the, 1.29, 1.31),
    ("CM4", lambda x: tables("fig04", solver=["exhaustive", "two_phase"], size=9, cpu_s=[x, 1]), 20.1, 20),
    ("CM5", coherent_carrying, 0.9991, 0.9989),
]


@pytest.mark.parametrize(("claim", "tables_at", "inside", "outside"), EDGES, ids=[claim for claim, *_ in EDGES])
def test_the_verdict_turns_at_the_stated_tolerance(claim, tables_at, inside, outside):
    assert CLAIMS[claim].check(tables_at(inside)).verdict == "holds"
    assert CLAIMS[claim].check(tables_at(outside)).verdict == "differs"
