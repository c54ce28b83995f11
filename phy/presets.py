"""Radios by name: what `[radio] preset` sets."""

from typing import Any

from phy.airtime import RTS_BYTES, SECOND, STANDARDS, Standard

# Aggregates for several receivers must fit. This is ns-3's default too.
_AGGREGATING_QUEUE_PACKETS = 500


def preset_radio(preset: Standard) -> dict[str, Any]:
    """Its keys of `[radio]`: channel 6 for 802.11g, and channel 36 for the others."""
    return {"rates": preset, "frequency_hz": 2.437e9 if preset == "802.11g" else 5.18e9}


def preset_options(preset: Standard) -> dict[str, Any]:
    """Its keys of an 802.11 MAC, and of a model that counts probes."""
    timing = STANDARDS[preset]
    options = {"standard": preset, "probe_s": timing.ofdm_frame_ns(RTS_BYTES, 6e6) / SECOND}
    return options | ({"queue_packets": _AGGREGATING_QUEUE_PACKETS} if timing.aggregates else {})
