"""The random effects that packets always meet, and that a model's analysis may or may not follow."""

from enum import Enum

from phy.radio import Radio


class Effect(Enum):
    """Each value is the effect's name in a message."""

    FADING = "fading"
    ERROR_CURVES = "error curves"
    UNKNOWN_SHADOWING = "unknown shadowing"


def effects_of(radio: Radio) -> list[Effect]:
    """Those that this radio has."""
    is_present = {
        Effect.FADING: radio.fading != "none",
        Effect.ERROR_CURVES: radio.reception == "error_curve",
        Effect.UNKNOWN_SHADOWING: radio.has_unknown_shadowing,
    }
    return [effect for effect in Effect if is_present[effect]]
