"""Radios by name: what `[radio] preset` sets."""

from typing import Any, get_args

from phy.airtime import RTS_BYTES, SECOND, STANDARDS, Standard

# Aggregates for several receivers must fit. This is ns-3's default too.
_AGGREGATING_QUEUE_PACKETS = 500
_CHANNEL_6_HZ = 2.437e9
_CHANNEL_36_HZ = 5.18e9


def preset_radio(preset: Standard) -> dict[str, Any]:
    """Its keys of `[radio]`: channel 6 for 802.11b and g, and channel 36 for the others."""
    return {"rates": preset, "frequency_hz": carrier_hz(preset, _CHANNEL_36_HZ)}


def preset_options(preset: Standard) -> dict[str, Any]:
    """Its keys of an 802.11 MAC, and of a model that counts probes."""
    timing = STANDARDS[preset]
    probe_ns = timing.control_frame_ns(RTS_BYTES, timing.base_rate_bps)
    options = {"standard": preset, "probe_s": probe_ns / SECOND}
    if timing.aggregates:
        options["queue_packets"] = _AGGREGATING_QUEUE_PACKETS
    return options


def preset_keys() -> set[str]:
    """Every key that some preset sets, in any table."""
    return {key for preset in get_args(Standard) for key in preset_radio(preset) | preset_options(preset)}


def carrier_hz(standard: str | None, otherwise_hz: float) -> float:
    """802.11b and g exist only at 2.4 GHz, so they are on channel 6. The other standards can be anywhere."""
    return _CHANNEL_6_HZ if standard in ("802.11b", "802.11g") else otherwise_hz
