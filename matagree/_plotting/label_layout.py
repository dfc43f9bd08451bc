"""Chooses the labels' places when a figure is drawn, since only then is its scale known. Imports Matplotlib."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.offsetbox import AnchoredText
from matplotlib.text import Annotation, Text

from matagree._plotting.scene import Highlight, Tally
from matagree._typing import Bools, Floats

# Lengths and costs are in points.
_GAPS = np.array([3.5, 7, 11, 16, 23, 33, 46, 62])
_MARKER = 2.5
_WIDENING = (1.04, 1)  # text with a halo is drawn from its outlines, which are wider than it measures
_PADDING = 0.8
_NEEDS_LINE = 6.0
_FAR = 25.0  # beyond it, a longer line costs ever more
_ARROW_GAP = 33.0  # the farthest that a name stands from its arrow's tip
_AHEAD = np.cos(np.radians(45))  # and the farthest that it lies off the arrow's bearing
_CROSSING_COST = 12.0
_COVERING_COST = 55.0
_MAX_OBSTACLES = 3000
_SPARING_SHARE = 0.14  # of the picture, that names may fill unasked
_FEW = 20  # names, which are all worth their room
_SPARING_GAP = 0.25  # of its shorter side
_BEARINGS = np.radians([45, 90, 0, 135, -45, -90, 180, -135, 20, 160, -20, -160, 70, 110, -70, -110])
_CORNERS = ("lower right", "lower left", "upper right", "upper left")
_ALONG = np.linspace(0.15, 0.95, 7)  # where a line is tried against the labels


class Footnote(NamedTuple):
    """Says what the picture leaves out."""

    box: AnchoredText
    tally: Tally
    regions: Sequence[Floats]
    remarks: Sequence[str]

    def write(self, ax: Axes, shown: Bools) -> None:
        n_bold, total, wording, *_ = self.tally
        lines, named = list(self.remarks), int(shown[n_bold:].sum())
        view = np.sort(ax.viewLim.get_points(), axis=0)
        if cut := sum(bool(((curve < view[0]) | (curve > view[1])).any()) for curve in self.regions):
            lines.append(f"{cut} region{'s run' if cut > 1 else ' runs'} off the map")
        if hidden := np.count_nonzero(~shown[:n_bold]):
            lines.append(f"no room for {hidden} of the bold names")
        if named < total:
            lines.append(f"{named} of {total:,} named, {wording or 'for lack of room'}")
        self.box.txt.set_text("\n".join(lines))
        self.box.set_visible(bool(lines))

    def settle(self, renderer: RendererBase, points: Floats, taken: Sequence[Floats]) -> None:
        """Move to the corner where it hides fewest of these points, which like the boxes are in pixels."""
        costs = {}
        for corner in _CORNERS:
            self.box.loc = AnchoredText.codes[corner]
            low, high = self.box.get_window_extent(renderer).padded(3).get_points()
            clashes = sum(bool(((low < box[1]) & (high > box[0])).all()) for box in taken)
            costs[corner] = clashes, _count_within(points, low[None], high[None])[0]
        self.box.loc = AnchoredText.codes[min(costs, key=costs.__getitem__)]


class LabelLayout(Artist):
    """Draws nothing, but comes first and moves the annotations."""

    def __init__(
        self,
        ax: Axes,
        notes: Sequence[Annotation],
        points: Floats,
        marks: Floats,
        curves: Floats,
        footnote: Footnote,
        highlights: Mapping[int, Highlight],
    ) -> None:
        super().__init__()
        self.set_zorder(-1)
        self.set_in_layout(False)
        self._ax, self._notes, self._points, self._footnote = ax, notes, points, footnote
        self._marks, self._curves = (each[:: 1 + len(each) // _MAX_OBSTACLES] for each in (marks, curves))
        self._highlights, self._placed_for = highlights, b""

    def draw(self, renderer: RendererBase) -> None:
        ax, unit = self._ax, 72 / self._ax.figure.dpi
        anchors, marks, curves = (ax.transData.transform(p) * unit for p in (self._points, self._marks, self._curves))
        frame = ax.bbox.get_points() * unit
        view = np.vstack([anchors, frame, ax.viewLim.get_points()]).tobytes()
        if view == self._placed_for:
            return
        self._placed_for = view
        sizes = np.empty((len(self._notes), 2))
        for size, note in zip(sizes, self._notes, strict=True):
            note.set_visible(True)  # hidden text has no extent
            size[:] = np.multiply(Text.get_window_extent(note, renderer).size, unit) * _WIDENING
        self._footnote.write(ax, np.ones(len(sizes), dtype=bool))
        legend, footnote = ax.get_legend(), self._footnote
        legends = [] if legend is None else [legend.get_window_extent(renderer).get_points()]
        outward = anchors - ax.transData.transform((0, 0)) * unit
        for _ in range(3):  # a footnote that grows takes room from the labels
            lines, taken = footnote.box.txt.get_text().splitlines(), list(legends)
            if lines:
                footnote.settle(renderer, np.vstack([marks, anchors, curves[::10]]) / unit, legends)
                taken.append(footnote.box.get_window_extent(renderer).get_points())
            page = _Page(frame, np.reshape(taken, (-1, 2, 2)) * unit, marks, curves)
            offsets, gaps = _places(anchors, sizes, outward, page, footnote.tally)
            footnote.write(ax, np.isfinite(gaps))
            if len(footnote.box.txt.get_text().splitlines()) <= len(lines):
                break
        for note, offset, gap in zip(self._notes, offsets, gaps, strict=True):
            note.set_visible(bool(np.isfinite(gap)))
            note.set_position(tuple(offset))
            if note.arrow_patch is not None:
                note.arrow_patch.set_visible(bool(gap > _NEEDS_LINE))
        for i, (patch, bold, faint) in self._highlights.items():
            patch.set(**(bold if np.isfinite(gaps[i]) else faint))


def _count_within(points: Floats, low: Floats, high: Floats) -> Floats:
    """For each box, the number of points in it."""
    near = points[((points > low.min(axis=0)) & (points < high.max(axis=0))).all(axis=1)]
    counts: Floats = ((low[:, None] < near) & (high[:, None] > near)).all(axis=2).sum(axis=1, dtype=np.float64)
    return counts


def _distances(points: Floats, low: Floats, high: Floats) -> Floats:
    """From each box to each point."""
    return np.asarray(np.linalg.norm(np.maximum(np.maximum(low[:, None] - points, points - high[:, None]), 0), axis=2))


def _by_its_arrow(i: int, tips: Floats, arrow: Floats, low: Floats, high: Floats) -> Bools:
    """The boxes that lie the way that the arrow points, and not at another's tip. No thin line puts that right."""
    reach = _distances(tips, low, high)
    is_anothers = (reach.min(axis=1) < _NEEDS_LINE) & (reach[:, i] > reach.min(axis=1) + 2 * _NEEDS_LINE)
    middles = (low + high) / 2 - tips[i] + arrow  # from the origin
    is_ahead = middles @ arrow >= _AHEAD * np.hypot(*middles.T) * np.hypot(*arrow)
    return np.asarray((is_ahead | (np.hypot(*arrow) < _NEEDS_LINE)) & ~is_anothers)


class _Page(NamedTuple):
    frame: Floats
    boxes: Floats  # that no label may touch
    marks: Floats
    curves: Floats


def _places(anchors: Floats, sizes: Floats, outward: Floats, page: _Page, tally: Tally) -> tuple[Floats, Floats]:
    """For each label in turn, the cheapest free place: its offset, and its gap from the point (infinite if none)."""
    (frame, boxes, marks, curves), lines = page, np.empty((0, 2))
    directions = np.tile(np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)]), (len(_GAPS), 1))
    distances = np.repeat(_GAPS, len(_BEARINGS))
    sides = directions / np.abs(directions).max(axis=1, keepdims=True)
    offsets, gaps = np.zeros_like(sizes), np.full(len(sizes), np.inf)
    room = _SPARING_SHARE * np.prod(frame[1] - frame[0])
    for i, half in enumerate(sizes / 2 + _PADDING):
        if ((anchors[i] < frame[0]) | (anchors[i] > frame[1])).any():
            continue  # the user has zoomed in
        is_ranked = i >= tally.n_bold and bool(tally.wording)
        # The box touches the end of its line at a corner or, straight above or beside the point, at a side's middle.
        trials = sides * distances[:, None] + np.round(sides) * half
        low, high = anchors[i] + trials - half, anchors[i] + trials + half
        free = (low >= frame[0]).all(axis=1) & (high <= frame[1]).all(axis=1)
        free &= ~((low[:, None] < boxes[:, 1]) & (high[:, None] > boxes[:, 0])).all(axis=2).any(axis=1)
        # A point that has its name must stay in sight.
        free &= _count_within(anchors[: i + 1], low - _MARKER, high + _MARKER) == 0
        room -= sizes[i].prod() * (tally.total > _FEW)
        if is_ranked and tally.is_sparing:
            free &= ((distances <= _SPARING_GAP * np.ptp(frame, axis=0).min()) | (tally.total <= _FEW)) & (room > 0)
        if i < tally.n_outward:
            free &= _by_its_arrow(i, anchors[: tally.n_outward], outward[i], low, high) & (distances <= _ARROW_GAP)
        if not free.any():
            if is_ranked:
                break
            continue
        paths = anchors[i] + _ALONG[:, None, None] * sides * distances[:, None]
        cuts = ((paths[:, :, None] > boxes[:, 0]) & (paths[:, :, None] < boxes[:, 1])).all(axis=3).any(axis=(0, 2))
        crossings = (_count_within(curves, low, high) > 0) + 4 * cuts + 4 * (_count_within(lines, low, high) > 0)
        covered = _count_within(marks, low - _MARKER, high + _MARKER)
        covered += 2 * _count_within(anchors[i + 1 :], low - _MARKER, high + _MARKER)
        # Without a line, a label is read as belonging to the nearest point.
        near = np.vstack([anchors[i], marks[(np.abs(marks - anchors[i]) < 2 * half + 3 * _NEEDS_LINE).all(axis=1)]])
        reach = _distances(near, low, high)
        misleads = (reach.min(axis=1) < reach[:, 0] - 0.5) & (distances < _NEEDS_LINE)
        costs = distances + _CROSSING_COST * (crossings + misleads) + _COVERING_COST * np.sqrt(covered)
        costs += distances**2 / _FAR
        if i < tally.n_outward:
            costs += _CROSSING_COST * (1 - directions @ outward[i] / (np.hypot(*outward[i]) or 1))
        best = int(np.argmin(np.where(free, costs, np.inf)))
        offsets[i], gaps[i] = trials[best], distances[best]
        boxes = np.concatenate([boxes, [[low[best], high[best]]]])
        if gaps[i] > _NEEDS_LINE:
            lines = np.vstack([lines, paths[:, best]])
    return offsets, gaps
