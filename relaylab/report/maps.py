"""The map, as SVG that the page can zoom. Layers too dense for that are drawn as pixels beneath it."""

import base64
import io
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from PIL import Image

from basics.points import Floats, Points, Strings
from phy.terrain import Terrain
from placement.site import Site
from relaylab.report.style import label

WIDTH = 1000
MOST_MARKS = 2500
_MOST_LABELS, _RASTER_PX, _SHADE_PX = 40, 1600, 700
_SHAPES = {"gateway": "square", "user": "dot", "candidate": "cross", "ntrs": "diamond", "existing": "diamond"}


class Mark(NamedTuple):
    x: float
    y: float
    shape: str
    colour: str
    tip: str
    label: str


class Line(NamedTuple):
    x1: float
    y1: float
    x2: float
    y2: float
    colour: str
    is_backbone: bool


@dataclass
class Map:
    """Positions run from 0 to `WIDTH` eastwards, and downwards from the north edge. Add layers from the bottom up."""

    low_m: Floats
    high_m: Floats
    images: list[str] = field(default_factory=list)
    areas: list[tuple[str, str]] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    legend: dict[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, site: Site, xy_m: Floats) -> "Map":
        """A view of these positions, with the site's ground and areas."""
        own = cls(*extent_m(xy_m))
        if site.ground is not None and site.ground.terrain is not None:
            own._shade(site.ground.terrain)
        for kind, area in (("keep-in", site.keep_in), ("keep-out", site.keep_out)):
            if area is not None:
                own.areas.append((kind, own._outline(area)))
        return own

    @property
    def unit_m(self) -> float:
        return float(self.high_m[0] - self.low_m[0]) / WIDTH

    @property
    def height(self) -> float:
        return round(float(self.high_m[1] - self.low_m[1]) / self.unit_m, 1)

    @property
    def scale_bar(self) -> tuple[str, float]:
        """A round length, and its share of the width in percent."""
        power = 10.0 ** math.floor(math.log10(most_m := self.unit_m * WIDTH / 5))
        length_m = power * max(step for step in (1, 2, 5) if step * power <= most_m * (1 + 1e-9))
        text = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        return text, round(100 * length_m / (self.unit_m * WIDTH), 3)

    def _at(self, xy_m: Floats) -> list[list[float]]:
        return list(((xy_m - [self.low_m[0], self.high_m[1]]) * [1, -1] / self.unit_m).round(3).tolist())

    def add_points(self, name: str, points: Points, colours: Strings | str, tips: list[str] | None = None) -> None:
        """`name` is the layer's in the legend, and gives its shape. Too many points, or any without tips, blur."""
        if not len(points):
            return
        shape, each = (
            _SHAPES.get(name, "saltire" if name == "unserved" else "triangle"),
            np.broadcast_to(colours, len(points)),
        )
        self.legend[name.upper() if name.endswith("trs") else name] = (
            shape,
            colours if isinstance(colours, str) else "#8793a0",
        )
        if tips is None or len(points) > MOST_MARKS:
            self._rasterise(points.xy_m, each, shape == "dot")
            return
        named = len(points) <= _MOST_LABELS and (shape not in ("dot", "cross", "saltire") or len(points) <= 12)
        for (x, y), colour, tip, own_id in zip(self._at(points.xy_m), each, tips, points.ids, strict=True):
            self.marks.append(Mark(x, y, shape, colour, tip, label(own_id) if named and shape != "cross" else ""))

    def add_links(self, from_m: Floats, to_m: Floats, colours: Strings, is_backbone: bool) -> None:
        if len(from_m) <= (2 * MOST_MARKS if is_backbone else MOST_MARKS):
            ends = zip(self._at(from_m), self._at(to_m), colours, strict=True)
            self.lines += [Line(a[0], a[1], b[0], b[1], colour, is_backbone) for a, b, colour in ends]

    def _outline(self, area: shapely.Geometry) -> str:
        tolerance_m = self.unit_m / 20
        while (
            shapely.get_num_coordinates(simple := shapely.simplify(area, tolerance_m, preserve_topology=False)) > 30_000
        ):
            tolerance_m *= 3
        rings = shapely.get_rings(shapely.get_parts(simple))
        return "".join("M" + " ".join(f"{x},{y}" for x, y in self._at(np.array(ring.coords))) + "Z" for ring in rings)

    def _rasterise(self, xy_m: Floats, colours: Strings, fills: bool) -> None:
        figure = Figure(figsize=(_RASTER_PX / 100, _RASTER_PX / 100 * self.height / WIDTH), dpi=100, facecolor="none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(self.low_m[0], self.high_m[0]), ylim=(self.low_m[1], self.high_m[1]))
        axes.set_axis_off()
        size = float(np.clip(1100 / math.sqrt(len(xy_m)), 2.5, 11)) if fills else 2.5
        for colour in dict.fromkeys(colours):
            axes.plot(*xy_m[colours == colour].T, "o", color=colour, markersize=size, markeredgewidth=0)
        (canvas := FigureCanvasAgg(figure)).draw()
        pixels = np.array(canvas.buffer_rgba())
        pixels[..., 3] = np.where(pixels[..., 3] > 127, 150 if fills else 255, 0)
        self.images.append(_image_uri(Image.fromarray(pixels).quantize(32, Image.Quantize.FASTOCTREE), "png"))

    def _shade(self, terrain: Terrain) -> None:
        """Lit from the north-west, and darker where it is lower. Ground that is not known stays white."""
        rows = max(round(_SHADE_PX * self.height / WIDTH), 2)
        east_m, north_m = (
            np.linspace(self.low_m[0], self.high_m[0], _SHADE_PX),
            np.linspace(self.high_m[1], self.low_m[1], rows),
        )
        height_m = terrain.height_m(np.stack(np.meshgrid(east_m, north_m), axis=-1).reshape(-1, 2)).reshape(rows, -1)
        known, step_m = np.isfinite(height_m), east_m[1] - east_m[0]
        height_m = np.where(known, height_m, height_m[known].mean() if known.any() else 0)
        light = LightSource().hillshade(height_m, vert_exag=2, dx=step_m, dy=step_m) if np.ptp(height_m) else 1.0
        tone = 0.66 + 0.22 * light + 0.12 * (height_m - height_m.min()) / (np.ptp(height_m) or 1)
        pixels = np.where(known[..., None], tone[..., None] * [252, 250, 238], 255).astype(np.uint8)
        self.images.append(_image_uri(Image.fromarray(pixels), "jpeg"))


def extent_m(xy_m: Floats) -> tuple[Floats, Floats]:
    """The corners of a view of these points that has a margin, and is neither a sliver nor taller than wide."""
    centre_m, size_m = (xy_m.min(axis=0) + xy_m.max(axis=0)) / 2, np.ptp(xy_m, axis=0)
    half_m = np.maximum(size_m, [1.15 * size_m[1], 0.3 * size_m[0]]) / 2 + max(0.07 * size_m.max(), 1)
    return centre_m - half_m, centre_m + half_m


def _image_uri(image: Image.Image, kind: str) -> str:
    image.save(saved := io.BytesIO(), kind)
    return f"data:image/{kind};base64,{base64.b64encode(saved.getvalue()).decode()}"
