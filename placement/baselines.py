"""The two solvers that every model has."""

import numpy as np

from basics.options import BadInputError
from basics.points import listed
from phy.radio import Radio
from placement.model import Model, Solver
from placement.plan import Solution
from placement.site import Site


def random(model: Model, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Relays drawn at random, to compare others against."""
    return Solution(model.assign(site, radio, model.draw(site, radio, rng)))


def given(model: Model, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Your own relays, from site.relays."""
    if site.relays is None:
        raise BadInputError('site.relays: solver = "given" needs the relays, such as relays = [[120, 40]]')
    if len(barred := site.relays.ids[~site.allows_relay(site.relays.xy_m)]):
        raise BadInputError(f"site.relays: keep_out or keep_in forbids {listed(barred)}")
    return Solution(model.assign(site, radio, site.relays))


SOLVERS: dict[str, Solver] = {"random": random, "given": given}
