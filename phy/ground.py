"""What is known of a site's propagation beyond distance, and the order in which it applies."""

from dataclasses import dataclass
from typing import Literal

from phy.buildings import Buildings
from phy.calibration import Calibration
from phy.measured import Measured, MeasuredLosses
from phy.over_surface import Diffracted, Slant
from phy.propagation import LogDistance, Propagation
from phy.shadowing import Shadowed, Shadows
from phy.surface import Surface
from phy.terrain import Terrain
from phy.transceivers import Transceivers

Earth = Literal["flat", "curved"]


@dataclass(frozen=True, eq=False)
class Ground:
    """What was read from the files that `[radio]` names, and the shadowing once it has been drawn."""

    terrain: Terrain | None = None
    measured: MeasuredLosses | None = None
    shadows: Shadows | None = None
    calibration: Calibration | None = None
    buildings: Buildings | None = None

    @property
    def only_adds_loss(self) -> bool:
        """Whether every link loses at least what it would over flat, open ground."""
        return self.measured is None and self.shadows is None

    def surface(self, clutter_m: float, earth: Earth) -> Surface | None:
        """`None` on a flat, open Earth, where heights play no part. Terrain always lies on a curved one."""
        is_curved = earth == "curved" or self.terrain is not None
        if not is_curved and not clutter_m and self.buildings is None:
            return None
        return Surface(self.terrain, self.buildings, clutter_m, is_curved)

    def propagation(
        self,
        flat_law: LogDistance,
        transceivers: Transceivers,
        wavelength_m: float,
        shadowing_db: float = 0.0,
        clutter_m: float = 0.0,
        earth: Earth = "flat",
    ) -> Propagation:
        """Each kind of loss wraps the one before. Measurements come last, because they replace all calculation."""
        propagation: Propagation = flat_law
        if (surface := self.surface(clutter_m, earth)) is not None:
            if earth == "curved":
                propagation = Slant(flat_law, surface, transceivers)
            propagation = Diffracted(propagation, surface, transceivers, wavelength_m)
        if self.shadows is not None and shadowing_db:
            propagation = Shadowed(propagation, self.shadows, shadowing_db)
        if self.measured is not None:
            propagation = Measured(propagation, self.measured)
        return propagation
