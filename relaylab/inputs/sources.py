"""What reading a site needs to know of its scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from phy.radio import Radio
from placement.model import Model
from relaylab.inputs.site_options import LayoutTable, SiteTable


class SiteSources(Protocol):
    """A `Scenario` is one. Naming only this part lets a scenario's radio read its own ground without a cycle."""

    @property
    def site(self) -> SiteTable | None: ...
    @property
    def layout(self) -> LayoutTable | None: ...
    @property
    def radio(self) -> Radio: ...
    @property
    def model(self) -> Model | None: ...
    @property
    def solver(self) -> str | None: ...
    @property
    def seed(self) -> int: ...
    @property
    def file(self) -> Path: ...
    @property
    def copies(self) -> Mapping[str, Path]: ...
