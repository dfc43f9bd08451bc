"""Reads the options of a map, and matches their values to its objects."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from matagree._data import Objects, labels_or_positions
from matagree._data.coded import category_codes, category_text
from matagree._data.labels import is_distinct, label_text, name_of, near_misses
from matagree._data.naming import own_name
from matagree._data.objects import and_more
from matagree._data.proximity import is_proximity
from matagree._data.table import Contents, contents_of
from matagree._data.unpacked import comes_from
from matagree._errors import InputError, check_choice, check_integer, quote, quote_some, warn
from matagree._geometry import magnitude
from matagree._plotting.canvas import PALETTE
from matagree._plotting.looks import MARKERS, MAX_COLORS, MAX_GROUPS
from matagree._plotting.scene import Arrows, Scene, Style, Variable
from matagree._typing import Floats, Labels

_COVARIATES = "#8B1A1A"
_FLAT = 1e-9


class Subjects(NamedTuple):
    """The objects of a map, and the groupings of them that the result knows by name."""

    objects: Objects
    groupings: Mapping[str, Variable] = {}


def subjects_of(n: int, labels: Labels | None, dropped: Labels = ()) -> Subjects:
    """Of a result that kept no more than this. Without labels, `dropped` holds positions."""
    kept = ~np.isin(labels_or_positions(None, n + len(dropped)), dropped) if labels is None and dropped else None
    return Subjects(Objects(n, labels, dropped, kept=kept if kept is not None and kept.sum() == n else None))


def point_names(objects: Objects) -> Labels:
    """The labels, or else the positions in the input: a dropped object must not pass its number to the next."""
    places = range(objects.n) if objects.kept is None else np.flatnonzero(objects.kept)
    return objects.labels or tuple(map(str, places))


@dataclass(frozen=True, eq=False)
class MapOptions:
    """The keywords of `plot`, as they were given."""

    color_by: Any
    color_as: str | None
    mark_by: Any
    names: Any
    arrows: Any

    @property
    def given(self) -> list[str]:
        return [name for name, value in vars(self).items() if value is not None]

    def style(self, scene: Scene, subjects: Subjects | str) -> Style:
        """`subjects` is the reason, if the scene has no objects to describe."""
        check_choice("color_as", self.color_as, ("groups", "gradient", None))
        if self.color_as is not None and self.color_by is None:
            raise InputError("`color_as` says how to read `color_by`, which is not given.")
        names = _names(self.names, scene)
        if isinstance(subjects, str):
            for name in (name for name in self.given if name != "names"):
                raise InputError(f"`{name}` has a value for each object, but {subjects}")
            return Style(names=names)
        # A file of descriptions often covers more objects than were analysed, and here they can do no harm.
        objects = subjects.objects
        subjects = subjects._replace(objects=replace(objects, align="common") if objects.align == "strict" else objects)
        color = None if self.color_by is None else _variable(self.color_by, "color_by", self.color_as, subjects)
        mark = None if self.mark_by is None else _variable(self.mark_by, "mark_by", "groups", subjects)
        _check_room(color, "color_by", MAX_GROUPS if mark is None else MAX_COLORS, "colours")
        _check_room(mark, "mark_by", len(MARKERS), "shapes")
        arrows = [] if self.arrows is None else [_covariates(self.arrows, scene, subjects.objects)]
        return Style(color=color, mark=mark, names=names, arrows=arrows)


def _names(names: Any, scene: Scene) -> bool | int | Labels | None:
    if names is None or isinstance(names, bool | np.bool_):
        return None if names is None else bool(names)
    if not isinstance(names, Iterable):
        return check_integer("names", names, 0) or False
    known = [label for layer in scene.layers for label in layer.labels]
    given = map(label_text, [names] if isinstance(names, str) else names)
    wanted = tuple(scene.aliases.get(name, name) for name in given)
    if absent := sorted(set(wanted) - set(known)):
        raise InputError(
            f"`names` asks for {quote_some(absent)}, not found among this map's {quote_some(known, 8)}."
            f"{near_misses(absent, known)}"
        )
    return wanted or False


def _matched(values: Any, argument: str, objects: Objects) -> Contents:
    """A table or a vector, with a row for each of the objects."""
    if is_proximity(values):
        raise InputError(f"`{argument}` is a matrix of pairs, but must have a value or a row for each object.")
    contents = contents_of(values, f"`{argument}`")
    size = len(contents.numbers)
    return contents.take(np.arange(size)[objects._index(size, contents.labels, argument, values)], None)


def _variable(values: Any, argument: str, reading: str | None, subjects: Subjects) -> Variable:
    if isinstance(values, str):
        if values not in subjects.groupings or reading == "gradient":
            others = f", or the name of a grouping: {quote_some(subjects.groupings, 12)}" * bool(subjects.groupings)
            raise InputError(f"`{argument}` must have a value for each object{others}. It is {quote(values)}.")
        return subjects.groupings[values]
    contents = _matched(values, argument, subjects.objects)
    if contents.numbers.shape[1] != 1:
        raise InputError(f"`{argument}` must be one column, but has {contents.numbers.shape[1]:,}. Choose one.")
    name, numbers = own_name(values) or (contents.columns or ("",))[0], contents.numbers[:, 0]
    if not contents.texts and np.isnan(numbers).all():
        raise InputError(f"`{argument}` has no value for any of the map's objects.")
    if reading is None and not contents.texts and _is_logical(values):
        codes = np.where(np.isnan(numbers), np.nan, numbers != 0)
        return Variable(name, codes, ("False", "True"))
    if (reading or ("groups" if contents.texts else _reading_of(numbers))) == "groups":
        found, levels = category_codes(contents.texts.get(0, contents.spellings.get(0, numbers)), f"`{argument}`")
        order = _own_order(values, levels)
        found, levels = np.append(np.argsort(order), -1)[found], tuple(levels[k] for k in order)
        days = tuple(re.sub(r"(?<=-\d\d)[T ]00:00:00(\.0+)?$", "", level) for level in levels)
        return Variable(name, np.where(found < 0, np.nan, found), days if is_distinct(days) else levels)
    numbers = contents.numeric(f'With color_as="gradient", `{argument}`')[:, 0]
    if np.isinf(numbers).any():
        row = name_of(subjects.objects.labels, int(np.isinf(numbers).argmax()))
        raise InputError(f"`{argument}` is infinite for object {row}. Use finite values, or NaN for a gap.")
    return Variable(name, numbers)


def _own_order(values: Any, levels: Labels) -> list[int]:
    """The places of `levels` in the order that a pandas Categorical or a polars Enum declares, or else as they are."""
    kind: Any = None
    if comes_from(values, "pandas", "polars"):
        kind = list(values.dtypes)[-1] if hasattr(type(values), "columns") else values.dtype
    declared = kind.categories.to_list() if type(kind).__name__ in ("CategoricalDtype", "Enum") else []
    ranks = {category_text(level): rank for rank, level in enumerate(declared)}
    return sorted(range(len(levels)), key=lambda k: ranks.get(levels[k], len(ranks)))


def _is_logical(values: Any) -> bool:
    cells = np.asarray(list(values.values()) if isinstance(values, Mapping) else values)
    return "b" in (cells.dtype.kind, getattr(getattr(values, "dtype", None), "kind", ""))  # the latter may have gaps


def _reading_of(numbers: Floats) -> str:
    """Whole numbers may be codes or amounts, and only the user knows."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if not np.isfinite(distinct).all() or (distinct != np.floor(distinct)).any():
        return "gradient"
    reading = "groups" if len(distinct) <= len(PALETTE) else "gradient"
    warn(
        f"`color_by` holds whole numbers, of {len(distinct):,} different values, and is drawn as "
        f'{"a " * (reading == "gradient")}{reading}. To choose, pass color_as="groups" or color_as="gradient".'
    )
    return reading


def _check_room(variable: Variable | None, argument: str, most: int, means: str) -> None:
    if variable is not None and len(variable.levels or ()) > most:
        raise InputError(
            f"`{argument}` has {len(variable.levels or ()):,} groups, and {means} can tell only {most} apart here. "
            "Merge the rare ones, or give a quantity to `color_by` as a gradient."
        )


def _covariates(table: Any, scene: Scene, objects: Objects) -> Arrows:
    """Each column's direction of steepest increase over the plane, as long as its multiple correlation with it."""
    layer = scene.layers[scene.subject or 0]
    contents = _matched(table, "arrows", objects)
    values = contents.numeric("`arrows`")
    if not values.shape[1]:
        raise InputError("`arrows` has no columns.")
    names = contents.columns or (
        (own_name(table) or "covariate",) if values.shape[1] == 1 else labels_or_positions(None, values.shape[1])
    )
    if (faults := ~np.isfinite(values)).any():
        row, column = np.argwhere(faults)[0]
        raise InputError(
            f"`arrows` has no finite value in {quote(names[column])} for object {name_of(objects.labels, row)}"
            f"{and_more(int(faults.sum()))}. Fill in the gaps, or leave out that column."
        )
    masses = np.ones(len(values)) if layer.masses is None else layer.masses
    if constant := [name for name, column in zip(names, values[masses > 0].T, strict=True) if np.ptp(column) == 0]:
        raise InputError(f"`arrows` is constant in {quote_some(constant)}, which has no direction. Leave it out.")
    plane = _weighted(layer.points / (magnitude(layer.points) or 1), masses)
    if np.linalg.matrix_rank(plane, _FLAT * np.linalg.norm(plane)) < 2:
        raise InputError("`arrows` needs a plane, but the points of this map lie on a line.")
    values = _weighted(values / np.abs(values).max(axis=0), masses)
    slopes = np.linalg.lstsq(plane, values / np.linalg.norm(values, axis=0), rcond=None)[0]
    correlations = np.linalg.norm(plane @ slopes, axis=0)
    ends = slopes * correlations / np.maximum(np.linalg.norm(slopes, axis=0), np.finfo(float).tiny)
    legend = f"covariates (longest: r = {correlations.max():.2f})"
    return Arrows(ends.T, names, legend, _COVARIATES, "covariates")


def _weighted(values: Floats, masses: Floats) -> Floats:
    """Centred, and scaled so that least squares weighs each row by its mass."""
    rows: Floats = (values - np.average(values, axis=0, weights=masses)) * np.sqrt(masses)[:, None]
    return rows
