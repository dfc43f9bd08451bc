"""Names beside points, placed so that they do not collide."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from matagree._plotting.canvas import GREY
from matagree._plotting.lettering import shortened
from matagree._plotting.scene import Highlight, Tally
from matagree._typing import Axes, Floats

if TYPE_CHECKING:
    from matplotlib.text import Annotation

MAX_LABELS = 150  # more than fit on a page
_LONGEST = 40


def label_points(
    ax: Axes,
    points: Floats,
    labels: Sequence[str],
    *,
    colors: str | Sequence[Any] = "black",
    size: float = 8,
    outlines: Sequence[Floats] = (),
    regions: Sequence[Floats] = (),
    others: Floats | None = None,
    tally: Tally | None = None,
    remarks: Sequence[str] = (),
    highlights: Mapping[int, Highlight] | None = None,
) -> "list[Annotation]":
    """Write each label near its point, a row of `points`. Call it once for an Axes, with all of its labels.

    Labels are raw text from the user. Earlier ones get the better places; one that has to stand off gets a line to its
    point, and one with no room is hidden. They keep off each other and the legend and, where they can, off the points,
    the `others`, and the closely spaced points of the curves `outlines` and `regions`. A footnote has the `remarks`,
    and counts the hidden labels and the regions that are cut off. All this is redone when the picture's scale changes.
    """
    from matplotlib.offsetbox import AnchoredText
    from matplotlib.patheffects import withStroke

    from matagree._plotting.label_layout import Footnote, LabelLayout

    tally = tally or Tally(0, len(labels), "")
    points = points[: tally.n_bold + MAX_LABELS]
    inks = [colors] * len(labels) if isinstance(colors, str) else colors
    halo = [withStroke(linewidth=2, foreground="white", alpha=0.8)]
    notes = [
        ax.annotate(
            shortened(label, _LONGEST),
            (float(x), float(y)),
            xytext=(0, size),
            textcoords="offset points",
            ha="center",
            va="center",
            color=ink,
            fontsize=size,
            fontweight="bold" if k < tally.n_bold else "normal",
            in_layout=False,
            zorder=6,
            path_effects=halo,
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3},
        )
        for k, ((x, y), label, ink) in enumerate(zip(points, labels, inks, strict=False))
    ]
    if notes or regions or remarks:
        font = {"size": size - 0.5, "color": "#555555", "style": "italic", "ma": "right"}
        box = AnchoredText("", "lower right", pad=0.15, borderpad=0.3, prop=font, zorder=3)
        box.patch.set(linewidth=0, alpha=0.65)
        box.set_in_layout(False)
        ax.add_artist(box)
        curves = np.vstack([np.empty((0, 2)), *outlines, *regions])
        footnote = Footnote(box, tally, regions, remarks)
        ax.add_artist(
            LabelLayout(ax, notes, points, points if others is None else others, curves, footnote, highlights or {})
        )
    return notes
