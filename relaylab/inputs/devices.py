"""A scenario's `[devices]`: which of them it uses, and the defaults that those set."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, cast

from basics.options import BadInputError, choices
from phy.airtime import USUAL_STANDARD, Standard
from phy.devices import BUILT_IN_DEVICES, Device, DeviceByRole
from phy.radio import Radio
from phy.signals import older_standard
from relaylab.formats.errors import as_table, checked
from relaylab.inputs.site_options import FileSource, InlinePoint, LayoutTable, SiteTable


@dataclass(frozen=True)
class DeviceChoice:
    """The devices that the scenario defines, those that a node may have, and those of the roles."""

    defined: dict[str, Device]
    in_use: dict[str, Device]
    of_roles: list[Device]

    @property
    def preset(self) -> Standard | None:
        """The oldest standard among the roles' devices or, where those have none, among all in use."""
        for devices in (self.of_roles, self.in_use.values()):
            presets: list[str] = [device.preset for device in devices if device.preset is not None]
            if presets:
                return cast(Standard, reduce(older_standard, presets))
        return None

    def radio_defaults(self) -> dict[str, Any]:
        """Under an 802.11 MAC: real radios have real noise, and nodes without a device have no paper's rates."""
        if not any(device.has_rates for device in self.in_use.values()):
            return {}
        return {"noise_dbm": Radio().noise_dbm, "rates": self.preset or USUAL_STANDARD, "preset": self.preset}


def chosen_devices(
    tables: Mapping[str, Any], site: SiteTable | None = None, layout: LayoutTable | None = None
) -> DeviceChoice:
    """A file's `device` column may name any device, so with one of those all count as in use."""
    radio_table = as_table(tables.get("radio", {}), "radio")
    written = {
        **as_table(radio_table.get("devices", {}), "radio.devices"),
        **as_table(tables.get("devices", {}), "devices"),
    }
    defined = {name: _device(name, table) for name, table in written.items()}
    catalogue = BUILT_IN_DEVICES | defined

    def named(name: str, key: str) -> Device:
        if name not in catalogue:
            raise BadInputError(f"{key}: no device is named {name!r}; {choices(name, catalogue)}")
        return catalogue[name]

    by_role = checked(DeviceByRole, radio_table.get("device", {}), "radio.device")
    in_use = {name: named(name, f"radio.device.{role}") for role, name in by_role if name is not None}
    of_roles = list(in_use.values())
    for key, part in _parts(site, layout):
        if isinstance(part, InlinePoint) and part.device is not None:
            in_use[part.device] = named(part.device, f"{key}.device")
        elif isinstance(part, FileSource) and part.device is not None:
            in_use |= catalogue
    return DeviceChoice(defined, in_use, of_roles)


def _device(name: str, table: Any) -> Device:
    return table if isinstance(table, Device) else checked(Device, table, f"devices.{name}")


def _parts(site: SiteTable | None, layout: LayoutTable | None) -> Iterator[tuple[str, object]]:
    """Each point or file of points, with its key."""
    if layout is not None:
        yield from ((f"layout.nodes[{number}]", node) for number, node in enumerate(layout.nodes))
    if site is not None:
        for name, parts in vars(site).items():
            yield from ((f"site.{name}[{number}]", part) for number, part in enumerate(parts or ()))
