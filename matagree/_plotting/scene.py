"""What a map shows, and how the user wants it shown, as plain arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from matagree._records import stored
from matagree._typing import Floats, Ints, Labels

NEUTRAL = -1  # the series of points that belong to none


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer:
    """Points of one kind. Each `series` has its colour and, once those run out, its own shape.

    "hollow" points are supplementary, a "cloud" is the background, and an "arrow" is a variable. A point's mass times
    its squared distance from the origin is its contribution to a plane, so the layers of a map share a unit of mass.
    """

    points: Floats = stored("points", shape="points d")
    series: Ints = stored("series", shape="points", within=(NEUTRAL, 1e9))
    labels: Labels = stored("labels", default=())  # one for each point, or none
    style: str = stored("style", choices=("point", "hollow", "cloud", "arrow"), default="point")
    legend: str = stored("legend", default="")
    shape: int = stored("shape", within=(0, 1e9), default=0)
    masses: Floats | None = None

    def _invariants(self) -> dict[str, bool]:
        return {"labels": len(self.labels) in (0, len(self.points))}

    def on(self, axes: Sequence[int]) -> "Layer":
        """The layer with these of its coordinates."""
        return replace(self, points=self.points[:, list(axes)])


class Variable(NamedTuple):
    """For each object, a quantity or a code into `levels`. A gap is NaN."""

    name: str
    values: Floats
    levels: Labels | None = None


class Arrows(NamedTuple):
    """Directions over a map's points. The `ends` of all arrows with one `scale` are stretched alike to fill the map."""

    ends: Floats
    labels: Labels
    legend: str
    color: str
    scale: str


class Ranking(NamedTuple):
    """The order in which the objects are named: the largest `values` first, and by default at `most` so many."""

    values: Floats
    wording: str
    most: int | None = None


class Highlight(NamedTuple):
    """A region that stands out only while its point's name has room."""

    patch: Any
    bold: dict[str, Any]
    faint: dict[str, Any]


class Tally(NamedTuple):
    """How to own up to missing names. After the first `n_bold`, the labels are the first of `total`.

    If `wording` says how they are ranked, none is written after one that has no room, so that it stays true. A sparing
    picture stops sooner, before the names bury the points.
    """

    n_bold: int
    total: int
    wording: str
    is_sparing: bool = False
    n_outward: int = 0  # the first labels that are at the tips of arrows from the origin


@dataclass(frozen=True, kw_only=True, eq=False)
class Scene:
    """Layers of one or two coordinates, of which the earlier lie on top, and what goes with them."""

    layers: Sequence[Layer]
    axis_titles: Sequence[str]
    title: str
    subject: int | None = None  # the layer of the objects, which a `Style` describes
    copies: Sequence[int] = ()  # layers with other places of the same objects, to which those are joined
    heads: bool = False  # whether these joins are arrows towards the objects
    centres: Floats | None = None  # for each object, a point to which it is joined
    groups: Variable | None = None  # what the objects' series stand for
    quiet: Sequence[int] = ()  # layers that are named only on request
    aliases: Mapping[str, str] = field(default_factory=dict)  # other names by which labels may be asked for
    ranking: Ranking | None = None
    outlines: Sequence[tuple[int, Floats]] = ()  # closed curves, each with the place of its point among all layers'
    outline_legend: str = ""
    arrows: Sequence[Arrows] = ()
    remarks: Sequence[str] = ()
    unit_circle: bool = False
    is_listing: bool = False  # one coordinate, with the objects one above another so that none is hidden


@dataclass(frozen=True, kw_only=True, eq=False)
class Style:
    """The user's choices for a map."""

    color: Variable | None = None
    mark: Variable | None = None
    names: bool | int | Labels | None = None
    arrows: Sequence[Arrows] = ()


def in_plane(points: Floats, *, is_listing: bool) -> Floats:
    """Points with two coordinates."""
    if points.shape[1] == 2:
        return points
    return np.column_stack([points, np.arange(len(points)) if is_listing else np.zeros(len(points))])
