"""From a scenario's `[site]` or `[layout]` to checked points in metres."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely

from basics.options import BadInputError, refuse_above
from basics.points import Floats, Points
from basics.streams import stream
from placement.layout import Layout, Routes
from placement.model import GIVEN
from placement.shapes import MOST_POINTS, Disc, scaled_to
from placement.site import Site
from relaylab.formats.any_file import with_companions
from relaylab.formats.errors import inside
from relaylab.inputs.coordinates import Frame
from relaylab.inputs.ground import ground_files, on_ground
from relaylab.inputs.site_files import Log, read_areas, read_points
from relaylab.inputs.site_options import AreaPart, FileSource, InlinePoint, PointPart
from relaylab.inputs.sources import SiteSources
from relaylab.plugins import registry


def read_site(scenario: SiteSources) -> Site:
    """Read a scenario's files, run its generators, and put everything in metres.

    For a hand-written layout, the site is its gateways, relays and users.
    """
    if scenario.site is None:
        _, site = read_layout(scenario)
        return site
    table, reader = scenario.site, _Reader(scenario)
    with inside(scenario.file):
        gateways = reader.points(table.gateways, "gateways").with_role("gateway")
        users = reader.points(table.users, "users").with_role("user")
        candidates, relays = (
            None if parts is None else reader.points(parts, key).with_unique_ids(gateways.ids)
            for key, parts in (("candidates", table.candidates), ("relays", table.relays))
        )
        existing = None
        if table.existing is not None:
            if scenario.model is None or not scenario.model.keeps_existing:
                takers = " or ".join(name for name, model in registry.models().items() if model.keeps_existing)
                raise BadInputError(
                    f'site.existing: only the {takers} model takes it; site.relays is for solver = "{GIVEN}"'
                )
            existing = reader.points(table.existing, "existing").with_role("relay").with_unique_ids(gateways.ids)
        keep_out, keep_in = reader.area(table.keep_out, "keep_out"), reader.area(table.keep_in, "keep_in")

        weighed = scenario.model is not None and scenario.model.weighs_users
        density = weighed and all(isinstance(part, Disc) for part in table.users)
        disc = table.users[0] if density and len(table.users) == 1 and type(table.users[0]) is Disc else None
        if keep_in is not None and not (within := shapely.intersects_xy(keep_in, users.xy_m)).all():
            if not within.any():
                raise BadInputError("site.keep_in: no user lies inside it")
            if not density:
                reader.log.warnings.append(f"{(~within).sum():,} users lie outside keep_in and are left out.")
            users, disc = users[within], None
        if weighed and not users.weight.any():
            raise BadInputError("site.users: every weight is 0")
    warnings = tuple(reader.log.warnings)
    site = Site(gateways, users, candidates, relays, keep_out, keep_in, reader.frame.origin, density, disc, warnings)
    return on_ground(replace(site, files=tuple(reader.log.files), existing=existing), scenario)


def read_layout(scenario: SiteSources) -> tuple[Layout, Site]:
    """A scenario's hand-written layout, and the site that its nodes make."""
    assert scenario.layout is not None
    nodes, routes, reader = scenario.layout.nodes, scenario.layout.routes, _Reader(scenario)
    with inside(scenario.file):
        first_gateway = next((i for i, node in enumerate(nodes) if node.role == "gateway"), 0)
        reader.inline([(first_gateway, nodes[first_gateway])], "layout.nodes")
        points = reader.inline(list(enumerate(nodes)), "layout.nodes")
    index = {node.id: i for i, node in enumerate(nodes)}
    paths = [[index[name] for name in route.path] for route in routes]
    users = [index[route.user] for route in routes]
    rates_bps = [route.data_rate_bps or np.nan for route in routes]
    layout = Layout(points, Routes.of(users, paths, data_rate_bps=rates_bps))
    site = Site(layout.gateways, layout.users, relays=layout.relays, origin=reader.frame.origin)
    return layout, on_ground(site, scenario)


def files_of(scenario: SiteSources) -> dict[str, list[Path]]:
    """By its name in the scenario: each file that `read_site` would open, with any that go with it."""
    parts = [part for own in vars(scenario.site).values() for part in own or ()] if scenario.site else []
    names = [part.file for part in parts if isinstance(part, FileSource)] + ground_files(scenario.radio)
    return {name: with_companions(scenario.file.parent / name) for name in names}


class _Reader:
    def __init__(self, scenario: SiteSources):
        self._folder, self._copies, self._seed = scenario.file.parent, scenario.copies, scenario.seed
        self.frame = Frame()
        self.log = Log()

    def points(self, parts: Sequence[PointPart], name: str) -> Points:
        """One set, with unique ids. An unnamed point is numbered by its place in the set."""
        key, rng, sets = f"site.{name}", stream(self._seed, f"site.{name}"), [Points.at([])]
        for inline, group in groupby(enumerate(parts), lambda numbered: isinstance(numbered[1], InlinePoint)):
            if inline:
                sets.append(self.inline(list(group), key))  # type: ignore[arg-type]
            else:
                sets += [self._file_or_generator(part, name, rng) for _, part in group]
            refuse_above(MOST_POINTS, sum(map(len, sets)), key, "points")
        points = Points.join(*sets)
        if name == "candidates" and not (parts and all(isinstance(part, Disc) for part in parts)):
            points.weight[:] = 1  # only a grid's candidates stand for areas
        named = points.ids != ""
        points.ids[~named] = [f"{name[0]}{i}" for i in np.flatnonzero(~named).tolist()]
        # An id that the user gave never yields to a generated one.
        order = np.argsort(~named, kind="stable")
        points.ids[order] = points[order].with_unique_ids().ids
        return points

    def _file_or_generator(self, part: PointPart, name: str, rng: np.random.Generator) -> Points:
        key = f"site.{name}"
        if isinstance(part, FileSource):
            file = self._copies.get(part.file, self._folder / part.file)
            with inside(f"{key}: {self._folder / part.file}"):
                return scaled_to(read_points(file, part, self.frame, name, self.log), part.stations)
        assert not isinstance(part, InlinePoint)
        if self.frame.gateway_m is None and isinstance(part, Disc):
            raise BadInputError(f"{key}: a {part.shape} is centred on the first gateway, so it cannot give that")
        points = part.points(key, np.zeros(2) if self.frame.gateway_m is None else self.frame.gateway_m, rng, "")
        self.frame.place(points.xy_m, "metres", None, lambda row: key)
        return replace(points, ids=np.full(len(points), "", dtype=object))

    def inline(self, numbered: list[tuple[int, InlinePoint]], key: str) -> Points:
        """Points written in the scenario, each with its place in the list."""
        runs = groupby(numbered, lambda item: item[1].lat is not None)
        with inside(key):
            xy_m = np.concatenate([self._placed(dict(run), in_degrees) for in_degrees, run in runs])
        points = [point for _, point in numbered]
        return Points.at(
            xy_m,
            [point.id or "" for point in points],
            role=[point.role or "" for point in points],
            weight=[point.weight for point in points],
            demand_bps=np.array([point.demand_bps for point in points], dtype=float),
            height_m=np.array([point.height_m for point in points], dtype=float),
        )

    def _placed(self, points: dict[int, InlinePoint], in_degrees: bool) -> Floats:
        xy = np.array([(point.lon, point.lat) if in_degrees else (point.x_m, point.y_m) for point in points.values()])
        return self.frame.place(
            xy, "degrees" if in_degrees else "metres", None, lambda row: f"point {[*points][row] + 1}"
        )

    def area(self, parts: Sequence[AreaPart] | None, name: str) -> shapely.Geometry | None:
        if not parts:
            return None
        key, polygons = f"site.{name}", []
        for part in parts:
            if isinstance(part, FileSource):
                with inside(f"{key}: {self._folder / part.file}"):
                    file = self._copies.get(part.file, self._folder / part.file)
                    polygons += read_areas(file, part, self.frame, name, self.log)
            else:
                polygons.append(shapely.Polygon(self.inline(list(enumerate(part)), key).xy_m))
        # Hand-drawn outlines often cross themselves.
        area = shapely.union_all(shapely.buffer(shapely.make_valid(polygons), 0))
        if area.is_empty:
            raise BadInputError(f"{key}: it encloses no area")
        return area
