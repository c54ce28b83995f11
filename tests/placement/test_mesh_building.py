"""The mesh as it would be built: channels, prices, masts and budgets, against sums by hand and brute force."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import relaylab
from placement.layout import ChannelPlan
from placement.mesh.field.moves import FieldMoves
from placement.mesh.field.search import channels_of, first_forest
from placement.mesh.field.tables import FieldTables
from placement.plan import Deadline, NoPlanError
from relaylab.results.as_json import summary
from relaylab.studies.planning import make_plan
from tests.scenarios import mesh, scenario

CHAIN = {"users": [(90, 50, 1), (240, 50, 1), (300, 0, 1)], "relays": [[90, 0], [240, 0]], "capacity": "airtime"}
# One 802.11a exchange of 1500 bytes with mean backoff, in Mbit/s, by bit rate.
GOODPUT = {6e6: 5.099, 9e6: 7.171, 18e6: 12.079, 24e6: 14.607, 48e6: 21.220, 54e6: 22.326}
BRIEF = {"duration_s": 0.3, "warmup_s": 0.1, "replications": 1, "field_s": 0}

OMNI = {"preset": "802.11ac", "streams": 2, "power_dbm": 24, "gain_dbi": 12, "price": 250}
DISH = OMNI | {"gain_dbi": 25, "beamwidth_deg": 8, "price": 110}
MASTS = [{"height_m": 4, "price": 100}, {"height_m": 25, "price": 700}]


def rural(seed, demand_bps=1e5, **placement):
    """Five priced places and six users along 40 km, over which the Earth's bulge makes masts matter."""
    rng = np.random.default_rng(seed)
    east_m = np.linspace(8_000, 40_000, 5) + rng.uniform(-1_500, 1_500, 5)
    places = [{"x_m": x_m, "y_m": rng.uniform(-2e3, 2e3), "price": int(rng.integers(0, 6)) * 100} for x_m in east_m]
    users = [[x_m + rng.uniform(-2e3, 2e3), rng.uniform(-2e3, 2e3)] for x_m in rng.choice(east_m, 6)]
    return scenario(
        world="field",
        site={"gateways": [[0, 0]], "users": np.array(users).tolist(), "candidates": places},
        devices={"omni": OMNI, "dish": DISH},
        radio={
            "environment": "open",
            "device": {"gateway": "omni", "relay": "omni", "user": "dish", "backbone": "dish"},
            "eirp_dbm": 36,
            "height_m": {"user": 3},
        },
        placement={"model": "mesh", "demand_bps": demand_bps, "masts": MASTS, **placement},
    )


def every_plan(source):
    """The cost and the users served of each choice of masts and cells. The demands are too light to matter."""
    site = relaylab.read_site(source)
    model = source.model
    radio = source.radio
    places = site.candidates.with_role("relay")
    options = [replace(places[[i]], height_m=np.array([mast["height_m"]], float)) for i in range(5) for mast in MASTS]
    nodes = relaylab.Points.join(site.gateways, *options)
    links = np.array([model.rate_bps(radio, nodes[[node] * len(nodes)], nodes) > 0 for node in range(len(nodes))])
    reaches = np.array([model.rate_bps(radio, nodes[[node] * 6], site.users) > 0 for node in range(len(nodes))])
    for choice in product([None, *product((0, 1), (False, True))], repeat=5):
        has_cell = {1 + 2 * place + built[0]: built[1] for place, built in enumerate(choice) if built}
        joined = [0]
        for node in joined:
            joined += [other for other in has_cell if links[node, other] and other not in joined]
        if len(joined) > len(has_cell):
            cost = sum(
                nodes.price[node] + MASTS[(node - 1) % 2]["price"] + 2 * 110 + 250 * cell
                for node, cell in has_cell.items()
            )
            yield cost, reaches[[0, *(node for node, cell in has_cell.items() if cell)]].any(axis=0).sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_least_cost_matches_brute_force_and_is_proven(seed):
    least = min(cost for cost, users in every_plan(rural(seed)) if users == 6)
    plan = relaylab.place(rural(seed)).plan
    assert (plan.objective.name, plan.value, plan.bound, plan.status) == ("cost", least, least, "optimal")
    assert set(plan.layout.relays.height_m) <= {4, 25}
    assert plan.evaluation.details["users_devices_cost"] == 6 * 110


def test_a_budget_buys_what_brute_force_finds():
    plans = list(every_plan(rural(6)))
    for budget in (900, 2300):
        most = max(users for cost, users in plans if cost <= budget)
        plan = relaylab.place(rural(6, budget=budget)).plan
        assert 0 < most < 6
        assert (plan.objective.name, plan.value, plan.bound) == ("served_demand", most * 1e5, pytest.approx(most * 1e5))
        assert plan.evaluation.details["cost"] <= budget
        assert all(
            purchase.users <= max(n for cost, n in plans if cost <= purchase.outlay) for purchase in plan.purchases
        )


def test_where_load_binds_the_chart_of_outlays_has_each_router_alone():
    """A router is a hub at 120 and two dishes at 90, on a mast at 150 or 450. The gateway serves four users."""
    plan = relaylab.place(relaylab.load_scenario("village")).plan
    assert {purchase.outlay: purchase.users for purchase in plan.purchases} == {0: 4, 450: 8, 750: 10, 1200: 12}


def test_the_search_for_a_larger_cap_meets_every_plan_of_a_smaller_one():
    site = {"width_m": 500, "height_m": 300, "shape": "rectangle"}
    tables = {"gateways": [[250, 150]], "users": site | {"count": 14}, "candidates": site | {"count": 14}}
    smaller, larger = (
        relaylab.place(scenario(site=tables, placement={"model": "mesh", "max_routers": cap})).plan for cap in (2, 3)
    )
    assert max(purchase.served_bps for purchase in larger.purchases if purchase.outlay <= 2) >= smaller.value
    assert larger.value >= smaller.value > 0


def test_on_one_channel_every_hop_that_is_heard_shares_the_airtime():
    result = relaylab.run(mesh(**CHAIN, channels=1, access_channels=0, simulation=BRIEF))
    links = summary(result)["links"]
    assert {link["channel"] for link in links} == {1}
    load_mbps = {"r0": 3, "r1": 2, "u0": 1, "u1": 1, "u2": 1}
    by_hand = sum(load_mbps[link["to"]] / GOODPUT[link["rate_bps"]] for link in links)
    assert result.plan.evaluation.details["highest_utilisation"] == pytest.approx(by_hand, rel=1e-3)


def test_packets_share_the_channels_that_the_plan_shares():
    heavy = CHAIN | {"users": [(x_m, y_m, 4) for x_m, y_m, _ in CHAIN["users"]], "simulation": BRIEF}
    delivered_bps = [
        relaylab.compare(
            relaylab.run(mesh(**heavy, channels=channels, access_channels=access))
        ).simulated.throughput_bps
        for channels, access in ((1, 0), ([36], [36]), ([36, 40], [1, 6]))
    ]
    assert delivered_bps[1] == pytest.approx(delivered_bps[0], rel=0.25)
    assert delivered_bps[2] > 1.5 * max(delivered_bps[:2])


@pytest.mark.parametrize(
    ("channels", "access_channels", "backbone", "access"),
    [(2, 2, (1, 2), (3, 4)), (2, [1, 6], (2, 3), (1, 6)), ([36, 40], 0, (36, 40), (36, 40))],
)
def test_a_count_takes_the_numbers_that_are_free(channels, access_channels, backbone, access):
    assert mesh(**CHAIN, channels=channels, access_channels=access_channels).model.spectrum[:2] == (backbone, access)


def test_one_radio_keeps_a_tree_on_one_channel_and_two_do_not():
    for radios in (1, 2):
        details = relaylab.place(mesh(**CHAIN, channels=[36, 40, 44], radios=radios)).plan.evaluation.details
        assert len({link["channel"] for link in details["links"]}) == radios


def test_a_saved_plan_keeps_its_routes_in_the_field_and_gets_channels(tmp_path):
    on_paper = relaylab.place(mesh(**CHAIN, simulation=BRIEF))
    in_field = relaylab.simulate(on_paper, {"world": "field"})
    assert on_paper.layout.channels is None
    assert np.array_equal(in_field.layout.routes.paths, on_paper.layout.routes.paths)
    assert in_field.layout.channels.spectrum == ((1, 2, 3, 4), (5, 6, 7), 2)
    relaylab.save(in_field, tmp_path / "run", report=False)
    assert relaylab.load_result(tmp_path / "run").layout.channels == in_field.layout.channels


@pytest.mark.parametrize("source", [rural(2, 3e6, channels=2, access_channels=0), None])
def test_the_search_keeps_the_same_loads_and_cost_as_the_model(source):
    area = {"shape": "rectangle", "width_m": 500, "height_m": 400}
    source = source or scenario(
        world="field", site={"gateways": [[250, 200]], "users": area | {"count": 15}}, placement={"model": "mesh"}
    )
    model = source.model
    site = relaylab.read_site(source)
    tables = FieldTables(model, site, model.graph(site, source.radio))
    rng = random.Random(1)
    forest = first_forest(tables, [], rng)
    moves = FieldMoves(forest, rng, [1.0] * len(site.users))
    for step in range(200):
        user = rng.randrange(len(site.users))
        slot = rng.choice(forest.routers() or [None])
        trials = [moves.add_for(forest, user, np.inf), moves.move_user(forest, user), moves.relieve(forest)]
        if slot is not None:
            trials += [moves.shift(forest, slot, 9), moves.change_parent(forest, slot), moves.drop(forest, slot, 9)]
        trial = rng.choice(trials)
        if trial is None or trial.is_malformed:
            continue
        trial.settle()
        forest = trial
        if step % 10 == 0:
            layout = model.layout(tables.graph, forest.tree())
            layout = replace(layout, channels=ChannelPlan(channels_of(forest, layout), model.spectrum))
            highest = model.loads(source.radio, layout).highest
            if len(layout.relays) == len(forest.routers()):  # none is idle
                assert forest.shares_of_limit.max() * model.limit == pytest.approx(highest)
                assert forest.outlay == model.evaluate(site, source.radio, layout).value
            assert not any("radios" in text for text in model.violations(site, source.radio, layout, given=False))


def test_in_the_field_no_relay_stands_within_5_m_of_its_parent():
    site = {"gateways": [[0, 0]], "users": [[159, 0]], "candidates": [{"id": "near", "x_m": 4, "y_m": 0}]}
    tables = {"site": site, "world": "field"}
    allowed = relaylab.place(scenario(**tables, placement={"model": "mesh", "shortest_link_m": 0, "frame_loss": 0.5}))
    assert allowed.layout.relays.ids.tolist() == ["near"]
    with pytest.raises(NoPlanError):
        relaylab.place(scenario(**tables, placement={"model": "mesh", "frame_loss": 0.5}))


@pytest.mark.parametrize(("side_m", "spacing_m"), [(100, 7.1), (1_000, 39), (5_000, 79)])
def test_the_fields_grid_fits_the_site_and_the_reach(side_m, spacing_m):
    """The radio reaches 157 m with its margin. A small site gets 200 points, and a large one two steps to that."""
    source = scenario(world="field", site={"gateways": [[0, 0]], "users": [[side_m] * 2]}, placement={"model": "mesh"})
    places = source.model.candidates(relaylab.read_site(source))
    assert places.xy_m[1, 0] == spacing_m


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (
            mesh(
                CHAIN["users"], CHAIN["relays"], capacity="airtime", channels=1, access_channels=0, max_utilisation=0.4
            ),
            "cause is the channels",
        ),
        (mesh([(900, 0, 1)], CHAIN["relays"], channels=2), "no candidate within the access range|no rate"),
        (mesh([(90, 50, 20), (90, -50, 20)], [[90, 0]], channels=1), "the gateways can take at most"),
        (mesh(CHAIN["users"], CHAIN["relays"], masts=MASTS, budget=99), "cause is the budget.* costs 100"),
    ],
)
def test_where_there_is_no_plan_the_message_names_the_cause(source, cause):
    with pytest.raises(NoPlanError, match=cause):
        relaylab.place(source)


def test_a_search_that_the_clock_stopped_blames_the_clock_and_not_the_site(monkeypatch):
    """The first attempt takes the longest hops, which are too slow. With time, the search finds shorter ones."""
    candidates = [[x_m, 0] for x_m in range(50, 300, 50)]
    source = mesh([(290, 0, 4), (290, 5, 4)], candidates, capacity="airtime", channels=8)
    assert len(relaylab.place(source).plan.layout.relays)

    def passed_at_once(deadline):
        deadline.fired = True
        return True

    monkeypatch.setattr(Deadline, "passed", passed_at_once)
    with pytest.raises(NoPlanError, match=r"^No plan was found in time.* overloads .* If more time") as refusal:
        relaylab.place(source)
    assert "The cause is" not in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channels": 0}, "placement.channels"),
        ({"channels": [36, 36]}, "each channel once"),
        ({"budget": 5}, "nothing has a price"),
        ({"budget": 5, "max_routers": 1}, "only one"),
        ({"masts": [{"height_m": 6}, {"height_m": 6}]}, "each height_m once"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, message):
    with pytest.raises(relaylab.BadInputError, match=message):
        relaylab.place(mesh(**CHAIN, **keys))


@pytest.mark.parametrize("channels", [{"channels": 1}, {}])
def test_cells_on_the_backbones_channels_go_from_the_plan_to_the_page_and_the_ladder(channels, tmp_path):
    brief = {"duration_s": 0.1, "warmup_s": 0, "replications": 1}
    on_paper = mesh([(200, 0, 0.1)], [[100, 0]], simulation=brief, access_channels=0, **channels)
    is_doubted = any("placement.access_channels" in doubt.ids for doubt in relaylab.place(on_paper).doubts)
    assert is_doubted == (not channels)
    in_field = relaylab.explain(on_paper.with_settings({"world": "field"}))
    assert not in_field.doubts
    assert "for backbone and access" in relaylab.save(in_field, tmp_path).read_text()


def test_a_stricter_round_starts_from_the_last_plan():
    """Any of the three places would do, and each is one router."""
    source = mesh([(200, 0, 1)], [[110, 0], [110, 20], [110, -20]], channels=2)
    site = relaylab.read_site(source)
    graph = source.model.graph(site, source.radio)
    for place in range(3):
        last = source.model.assign(site, source.radio, graph.nodes[[1 + place]])
        forest = first_forest(FieldTables(source.model, site, graph), [], random.Random(0), start=last)
        assert forest.tree() == ({1 + place: 0}, [1 + place])
        assert make_plan(source, site, start=last).layout.relays.ids.tolist() == [f"c{place}"]
