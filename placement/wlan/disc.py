"""Transaction times on a uniform disc, where a cost depends only on two radii and the angle between them."""

import numpy as np

from basics.options import refuse_above
from basics.points import Floats, Ints
from phy.propagation import distance_m
from phy.radio import Radio
from placement.site import Site
from placement.wlan.model import OUT_OF_REACH_S, Wlan, shares
from placement.wlan.times import Hop, tabulated

MOST_RING_CELL_PAIRS = 500_000_000


def on_own_disc(site: Site) -> bool:
    """Whether the users are a uniform disc on flat ground, whose own points are the candidates."""
    return site.disc is not None and site.candidates is None and site.ground is None


class DiscTimes:
    """Times in seconds, never above the true ones. Positions count from the AP.

    Attributes
    ----------
    share
        The weight of one cell in each ring, (rings,).
    """

    def __init__(self, model: Wlan, site: Site, radio: Radio):
        disc = site.disc
        assert disc is not None
        refuse_above(MOST_RING_CELL_PAIRS, disc.rings**2 * disc.sectors, "site.users", "rings times cells")
        self.rings, self.sectors, self.radii_m = disc.rings, disc.sectors, disc.radii_m
        self.cells_xy_m = site.users.xy_m - site.gateways.xy_m
        self.share = shares(site.users)[:: disc.sectors]
        self._times, self._loss_db = model.times(radio), radio.flat_law.loss_at_db
        self._access = tabulated(self._times.access, radio, 2 * disc.radius_m, steps=2**17)
        self._backbone = tabulated(self._times.backbone, radio, 2 * disc.radius_m, steps=2**14)
        self._ring_backbone = self._times.backbone(self._loss_db(self.radii_m))
        self.ring_direct_s = self.direct_s(self.radii_m)

    def direct_s(self, radius_m: Floats) -> Floats:
        return np.minimum(self._times.direct_s(self._loss_db(radius_m)), OUT_OF_REACH_S)

    def anywhere_s(self, relay_xy_m: Floats, user_xy_m: Floats) -> Floats:
        """Through relays at any positions. Shapes (..., 2) broadcast."""
        backbone = self._backbone(self._loss_db(distance_m(relay_xy_m, np.zeros(2))))
        return self._times.relayed_s(backbone, self._access(self._loss_db(distance_m(relay_xy_m, user_xy_m))))

    def between_cells_s(self, relay_cells: Ints, user_cells: Ints) -> Floats:
        """Through relays on these cells to users on those, (relays, users)."""
        length_m = distance_m(self.cells_xy_m[relay_cells, None], self.cells_xy_m[user_cells])
        return self._relayed_s(relay_cells[:, None] // self.sectors, length_m)

    def from_ring_s(self, relay_ring: int, offsets: Ints) -> Floats:
        """Through a relay on this ring to the users of each ring, so many sectors round, (rings, offsets)."""
        relay_m, user_m = self.radii_m[relay_ring], self.radii_m[:, None]
        chord = 2 * np.sin(np.pi * offsets / self.sectors)
        length_m = np.sqrt((user_m - relay_m) ** 2 + relay_m * user_m * chord**2)
        return self._relayed_s(np.array(relay_ring), length_m)

    def _relayed_s(self, relay_ring: Ints, length_m: Floats) -> Floats:
        backbone = Hop(*(term[relay_ring] for term in self._ring_backbone))
        time_s = self._times.relayed_s(backbone, self._access(self._loss_db(length_m)))
        return np.minimum(time_s, OUT_OF_REACH_S, out=time_s)
