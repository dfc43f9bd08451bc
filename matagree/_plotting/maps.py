"""Factor maps: points, regions and arrows on two axes of equal scale, and the scree plot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from matagree._plotting.canvas import BLUE, GREY
from matagree._plotting.labels import label_points
from matagree._plotting.lettering import is_small, lines_of, note_size
from matagree._plotting.looks import (
    DARK,
    Legend,
    Look,
    draw_legends,
    explain_style,
    handle,
    is_stroked,
    looks_of,
    marker_of,
)
from matagree._plotting.naming import Naming, choose_names, is_tangled
from matagree._plotting.scene import Arrows, Highlight, Layer, Scene, Style, Tally, in_plane
from matagree._text import plot_text
from matagree._typing import Axes, Bools, Floats

MAX_DRAWN = 5000
_MAX_BARS = 30
_MAX_ARROWS = 20  # over a map's points
_MAX_HEADS = 200
_MANY_OUTLINES = 12


def draw_map(ax: Axes, scene: Scene, style: Style | None = None) -> None:
    """Draw a scene, with the user's colours, shapes, names and arrows."""
    style = style or Style()
    layers = [replace(layer, points=in_plane(layer.points, is_listing=scene.is_listing)) for layer in scene.layers]
    looks, naming = looks_of(scene, style), choose_names(scene, style.names, is_small=is_small(ax))
    drawn = [_drawn(layer, [row for owner, row in naming.places if owner == k]) for k, layer in enumerate(layers)]
    for k in scene.copies:
        drawn[k] = drawn[scene.subject or 0]
    points = np.vstack([layer.points[rows] for layer, rows in zip(layers, drawn, strict=True)])
    arrows, remarks = _stretched([*scene.arrows, *style.arrows], points, _MAX_ARROWS - 6 * is_small(ax))
    remarks += scene.remarks
    for k, layer in enumerate(layers):
        if len(layer.points) > MAX_DRAWN and k not in scene.copies:
            remarks.append(f"a sample of {drawn[k].sum():,} of {len(layer.points):,} points")

    has_arrows = bool(arrows) or any(layer.style == "arrow" for layer in layers)
    if has_arrows or not len(points) or _spans_origin(points):
        for line in (ax.axvline, ax.axhline)[: 2 - scene.is_listing]:
            line(0, color="0.85", linewidth=0.7, zorder=0)
    if scene.unit_circle:
        turns = np.linspace(0, 2 * np.pi, 200)
        ax.plot(np.cos(turns), np.sin(turns), color=GREY, linewidth=0.7)
    colors = np.vstack([look.colors for look in looks])
    highlights = _draw_outlines(ax, scene, colors, points, naming) if scene.outlines else {}
    _draw_joins(ax, scene, layers, looks, drawn)
    for each in arrows:
        _draw_arrows(ax, each.ends, each.color)
    for k in reversed(range(len(layers))):
        look = Look(looks[k].colors[drawn[k]], looks[k].shapes[drawn[k]])
        _draw_layer(ax, layers[k].points[drawn[k]], look, layers[k].style, _size(ax, scene, style, k))
    _frame(ax, scene)
    legends, kinds = explain_style(ax, scene, style), _legend(scene, style, looks, arrows)
    if legends and kinds and scene.groups is not None and style.color is None:  # the centroids are those groups'
        legends[0].handles.append(kinds[0].handles.pop(0))
        legends[0].names.append(kinds[0].names.pop(0).partition(",")[0])
    draw_legends(ax, [legend for legend in [*legends, *kinds] if legend.names])
    scene = replace(scene, layers=layers, arrows=arrows, remarks=remarks)
    _label(ax, scene, style, looks, naming, points, highlights)


def draw_scree(ax: Axes, explained: Floats, *, title: str, chosen: Sequence[int] = ()) -> None:
    """The first axes' percentages of inertia as bars. If some are `chosen`, the others are grey."""
    percentages = 100 * explained[: max([_MAX_BARS, *(k + 1 for k in chosen)])]
    numbers = np.arange(1, len(percentages) + 1)
    bars = ax.bar(numbers, percentages, color=[BLUE if not chosen or k - 1 in chosen else GREY for k in numbers])
    most = 8 if is_small(ax) else 15
    if len(percentages) <= most:
        ax.bar_label(bars, fmt="%.1f", fontsize=note_size(ax), padding=2)
        ax.margins(y=0.1)
    ax.set(xlabel="axis", ylabel="share of the inertia (%)", xticks=numbers[:: 1 + len(numbers) // (most + 1)])
    ax.set_title(lines_of(*title.split("\n")))


def _drawn(layer: Layer, named: Sequence[int]) -> Bools:
    """The points that have a place. A large layer is thinned, by a draw that is always the same."""
    rows: Bools = np.asarray(np.isfinite(layer.points).all(axis=1))
    if len(rows) > MAX_DRAWN:
        others = np.setdiff1d(np.arange(len(rows)), named)
        rows[np.random.default_rng(0).choice(others, len(rows) - MAX_DRAWN, replace=False)] = False
    return rows


def _spans_origin(points: Floats) -> bool:
    """Lines through a distant origin would shrink the map to a dot."""
    low, high = points.min(axis=0), points.max(axis=0)
    return bool((np.maximum(low, -high) <= (high - low) / 4).all())


def _frame(ax: Axes, scene: Scene) -> None:
    ax.margins(0.1)
    ax.set_xlabel(plot_text(scene.axis_titles[0]))
    ax.set_title(lines_of(*scene.title.split("\n")))
    if len(scene.axis_titles) > 1:
        ax.set_ylabel(plot_text(scene.axis_titles[1]))
    else:
        ax.set(yticks=[], ylabel="object" if scene.is_listing else "")
    if not scene.is_listing:
        # Matplotlib cannot widen the limits of Axes that share them, and shrinks the box instead.
        shares = any(len(group.get_siblings(ax)) > 1 for group in (ax.get_shared_x_axes(), ax.get_shared_y_axes()))
        ax.set_aspect("equal", adjustable="box" if shares else "datalim")


def _stretched(sets: Sequence[Arrows], points: Floats, most: int) -> tuple[list[Arrows], list[str]]:
    """The longest arrows of each set, about as long as the cloud is wide, and a remark on any that are left out."""
    kept, remarks = [], []
    for each in sets:
        lengths = np.nan_to_num(np.hypot(*each.ends.T))
        rows = np.argsort(-lengths, kind="stable")[: _MAX_ARROWS if each.scale == "covariates" else most]
        if len(rows) < len(lengths):
            remarks.append(f"the {len(rows)} longest of {len(lengths):,} {each.scale}")
        if len(rows):
            kept.append(each._replace(ends=np.nan_to_num(each.ends[rows]), labels=tuple(each.labels[j] for j in rows)))
    for k, each in enumerate(sets := list(kept)):
        longest = max(np.hypot(*other.ends.T).max() for other in sets if other.scale == each.scale)
        kept[k] = each._replace(ends=each.ends / (longest or 1) * 0.45 * np.ptp(points, axis=0).max())
    return kept, remarks


def _draw_arrows(ax: Axes, ends: Floats, colors: Any) -> None:
    ax.update_datalim(np.vstack([ends, [0, 0]]))
    shape: dict[str, Any] = {
        "units": "inches",
        "width": 0.011 if len(ends) <= 40 else 0.005,
        "headwidth": 5,
        "headlength": 6,
    }
    ax.quiver(*np.zeros_like(ends).T, *ends.T, color=colors, angles="xy", scale_units="xy", scale=1, zorder=5, **shape)


def _draw_outlines(ax: Axes, scene: Scene, colors: Floats, points: Floats, naming: Naming) -> dict[int, Highlight]:
    """In a tangle, the regions of the points that are to be named stand out. Returns those, by their place in line."""
    from matplotlib.patches import Polygon

    starts = np.cumsum([0, *(len(layer.points) for layer in scene.layers)])
    turns = {int(starts[k]) + row: turn for turn, (k, row) in enumerate(naming.places)}
    bold, highlights = np.array([place in turns for place, _ in scene.outlines]), {}
    if not (bold.any() and is_tangled(scene)):
        bold[:] = True
    # A vast region runs off the page, rather than shrinking the map to a dot. The one that needs least is seen whole.
    low, high = points.min(axis=0), points.max(axis=0)
    needs = np.array([max((low - curve).max(), (curve - high).max()) for _, curve in scene.outlines])
    span, usual = (high - low).max(), np.quantile(needs[bold], 0.5, method="lower")
    fits = needs <= max(np.clip(2 * usual, 0.3 * span, 0.7 * span), needs[bold].min())
    tint, width = min(0.12, 0.8 / bold.sum()), 1.0 if bold.sum() <= _MANY_OUTLINES else 0.6
    for (place, curve), is_bold, is_whole in zip(scene.outlines, bold, fits, strict=True):
        color = tuple(colors[place, :3])
        look: dict[str, Any] = {"fc": (*color, tint if is_whole else tint / 3), "ec": color, "lw": width}
        faint: dict[str, Any] = {"fc": "none", "ec": (*color, 0.16), "lw": 0.4}
        patch = ax.add_artist(
            Polygon(curve, in_layout=False, zorder=2 if is_bold else 1.8, **(look if is_bold else faint))
        )
        if is_bold and is_whole:
            ax.update_datalim(curve)
        if is_bold and not bold.all():
            highlights[turns[place]] = Highlight(patch, look, faint)
    return highlights


def _draw_joins(ax: Axes, scene: Scene, layers: Sequence[Layer], looks: Sequence[Look], drawn: Sequence[Bools]) -> None:
    from matplotlib.collections import LineCollection

    if scene.subject is None:
        return
    rows = drawn[scene.subject]
    ends = layers[scene.subject].points[rows]
    joins = [(layers[k].points[rows], looks[k].colors[rows]) for k in scene.copies]
    if scene.centres is not None:
        joins.append((scene.centres[rows], looks[scene.subject + 1].colors[layers[scene.subject].series[rows]]))
    for starts, colors in joins:
        width = 0.7 if len(ends) <= 50 else 0.45
        if scene.heads and len(ends) <= _MAX_HEADS:
            arrow = {"arrowstyle": "-|>", "color": GREY, "linewidth": width, "shrinkA": 1, "shrinkB": 2}
            arrow["mutation_scale"] = 10 * width
            for start, end in zip(starts, ends, strict=True):
                ax.annotate("", tuple(end), tuple(start), arrowprops=arrow, zorder=1, in_layout=False)
        else:
            lines, inks = list(np.stack([starts, ends], axis=1)), GREY if scene.heads else colors
            ax.add_collection(LineCollection(lines, colors=inks, linewidths=width, alpha=0.45, zorder=1))


def _size(ax: Axes, scene: Scene, style: Style, k: int) -> float:
    """The area of a layer's markers."""
    layer, is_styled = scene.layers[k], k == scene.subject and (style.color or style.mark) is not None
    size = float(np.clip(220 / np.sqrt(max(len(layer.points), 1)), 4, 30))
    if scene.outlines and layer.style != "cloud":
        size = min(size, 20 if is_styled else 11)  # a marker must not hide a small region
    elif k in scene.copies or (layer.style == "cloud" and not is_styled):
        size /= 2
    return size * (0.6 if is_small(ax) else 1)


def _draw_layer(ax: Axes, points: Floats, look: Look, style: str, size: float) -> None:
    if style == "arrow":
        if len(points):
            _draw_arrows(ax, points, look.colors)
        return
    for shape in np.unique(look.shapes):
        rows, marker = look.shapes == shape, marker_of(shape)
        settings: dict[str, Any] = {"c": look.colors[rows], "linewidths": 0, "zorder": 4}
        if style == "cloud":
            settings |= {"alpha": 0.75 if len(points) < 500 else 0.5, "zorder": 1.5}
        area = size
        if is_stroked(shape):
            settings["linewidths"], area = 0.9, max(size, 24)
        elif style == "hollow":
            settings |= {"c": "white", "edgecolors": look.colors[rows], "linewidths": min(0.9, size / 12)}
        ax.scatter(points[rows, 0], points[rows, 1], s=area, marker=marker, **settings)


def _legend(scene: Scene, style: Style, looks: Sequence[Look], arrows: Sequence[Arrows]) -> list[Legend]:
    """What the kinds of points, lines and curves stand for."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    entries: list[tuple[Any, str]] = []
    # The copies cannot be told apart once both their colours and their shapes say something else.
    are_alike = style.color is not None and style.mark is not None and len(scene.copies) > 1
    for k, (layer, look) in enumerate(zip(scene.layers, looks, strict=True)):
        if not layer.legend or not len(layer.points) or (are_alike and k in scene.copies[1:]):
            continue
        color = look.colors[0] if (look.colors == look.colors[0]).all() else DARK
        shape = int(look.shapes[0]) if (look.shapes == look.shapes[0]).all() else 0
        mark = handle(color, shape, hollow=layer.style == "hollow")
        if k in scene.copies:
            mark.set_markersize(3.5)
        name = "each input" if are_alike and k in scene.copies else layer.legend
        entries.append((Line2D([], [], color=color, linewidth=1) if layer.style == "arrow" else mark, name))
    if len(entries) == 1 and scene.groups is None:
        entries = []  # there is nothing to tell it from
    if scene.outline_legend:
        entries.append((Patch(facecolor="0.95", edgecolor=DARK, linewidth=0.7), scene.outline_legend))
    entries += [(Line2D([], [], color=each.color, linewidth=1), each.legend) for each in arrows if each.legend]
    return [Legend("", [mark for mark, _ in entries], [name for _, name in entries])] if entries else []


def _label(
    ax: Axes,
    scene: Scene,
    style: Style,
    looks: Sequence[Look],
    naming: Naming,
    points: Floats,
    highlights: dict[int, Highlight],
) -> None:
    anchors = [end for each in scene.arrows for end in each.ends]
    labels = [label for each in scene.arrows for label in each.labels]
    colors: list[Any] = [each.color for each in scene.arrows for _ in each.labels]
    n_outward = len(labels) + len(naming.places) * any(layer.style == "arrow" for layer in scene.layers)
    if scene.groups is not None and style.color is not None and not scene.layers[-1].labels:  # the legend is taken
        anchors += list(scene.layers[-1].points)
        labels += scene.groups.levels or ()
        colors += [DARK] * len(scene.layers[-1].points)
    tally = Tally(len(labels), naming.total, naming.wording, style.names is None, n_outward)
    for k, row in naming.places:
        anchors.append(scene.layers[k].points[row])
        labels.append(scene.layers[k].labels[row])
        colors.append(_ink(looks[k].colors[row]))
    ends = [each.ends for each in scene.arrows] + [layer.points for layer in scene.layers if layer.style == "arrow"]
    shafts = [np.linspace(0, end, 40) for each in ends for end in each]
    regions = [_densify(curve) for _, curve in scene.outlines]
    label_points(
        ax,
        np.reshape(anchors, (-1, 2)),
        labels,
        colors=colors,
        size=6.5 if is_small(ax) else 8,
        outlines=shafts,
        regions=regions,
        others=points,
        tally=tally,
        remarks=scene.remarks,
        highlights={tally.n_bold + turn: each for turn, each in highlights.items()},
    )


def _ink(color: Floats) -> tuple[float, ...]:
    """The colour, darkened if text in it would be too pale to read."""
    lightness = float(color[:3] @ [0.299, 0.587, 0.114])
    return tuple(color[:3] * min(1, 0.47 / max(lightness, 0.01)))


def _densify(curve: Floats) -> Floats:
    """Evenly spaced points on a polygon."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(curve, axis=0).T))])
    return np.column_stack([np.interp(np.linspace(0, along[-1], 150), along, column) for column in curve.T])
