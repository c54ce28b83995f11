"""What is known of a site's propagation beyond distance, and the order in which it applies."""

from dataclasses import dataclass

from phy.calibration import Calibration
from phy.diffraction import OverTerrain
from phy.measured import Measured, MeasuredLosses
from phy.propagation import LogDistance, Propagation
from phy.shadowing import Shadowed, Shadows
from phy.terrain import Terrain
from phy.transceivers import Transceivers


@dataclass(frozen=True, eq=False)
class Ground:
    """What was read from the files that `[radio]` names, and the shadowing once it has been drawn."""

    terrain: Terrain | None = None
    measured: MeasuredLosses | None = None
    shadows: Shadows | None = None
    calibration: Calibration | None = None

    @property
    def only_adds_loss(self) -> bool:
        """Whether every link loses at least what it would over flat, open ground."""
        return self.measured is None and self.shadows is None

    def propagation(
        self, flat_law: LogDistance, transceivers: Transceivers, wavelength_m: float, shadowing_db: float = 0.0
    ) -> Propagation:
        """Each kind of loss wraps the one before. Measurements come last, because they replace all calculation."""
        propagation: Propagation = flat_law
        if self.terrain is not None:
            propagation = OverTerrain(propagation, self.terrain, transceivers, wavelength_m)
        if self.shadows is not None and shadowing_db:
            propagation = Shadowed(propagation, self.shadows, shadowing_db)
        if self.measured is not None:
            propagation = Measured(propagation, self.measured)
        return propagation
