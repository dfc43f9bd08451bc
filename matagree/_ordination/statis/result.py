"""The result of STATIS and DISTATIS."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np

from matagree._data import Objects, labels_or_positions
from matagree._data.column import read_only
from matagree._errors import InputError, check_choice
from matagree._geometry import principal_axes
from matagree._ordination.base import check_plane, plain_layer
from matagree._ordination.regions.clustering import check_enough_units
from matagree._ordination.regions.construction import regions_of
from matagree._ordination.regions.request import RegionRequest, check_request
from matagree._ordination.regions.result import Regions
from matagree._ordination.statis.chance import infer_consensus
from matagree._ordination.statis.resampling import ObjectsOnCompromise, gap_in_errors
from matagree._ordination.statis.views import Views
from matagree._plotting.configurations import consensus_scene, draw_eigenvalues
from matagree._plotting.heatmap import draw_heatmap
from matagree._plotting.null import draw_null
from matagree._plotting.scene import Layer, Scene
from matagree._records import CORRELATION, FINITE, PROBABILITY, stored
from matagree._results import OfObjects, Report, ReportTable, ResultTable, Tabular, objects_fact, result
from matagree._results.map_options import Subjects, point_names, subjects_of
from matagree._results.mapped import MappedOnAxes
from matagree._runtime import Options, RunOptions, with_options
from matagree._text import count, number
from matagree._typing import Axes, Floats, Ints, Labels

NORMALIZATIONS = ("norm", "eigenvalue", None)
_Method: TypeAlias = Literal["bootstrap", "hull"]

_AXES_REPORTED = 5
_FEWEST_JUDGES = 15  # for the coverage that the manual states
_DRAWS_BEFORE_REGIONS = 199
_MAX_ARROWS = 500
_RUN_AGAIN = "This result was stored by an earlier release, which did not keep what that needs. Run the analysis again."


@result
class StatisResult(MappedOnAxes, OfObjects, Tabular):
    """A compromise among several tables, distance matrices or sortings.

    `plot` draws the `"map"` of the objects with each input's view of them, the `"rv"` matrix, the `"eigenvalues"`, the
    map of the `"inputs"` (the judges), the `"variables"`' correlations with the axes, or the quality against its
    `"null"` distribution.

    Attributes
    ----------
    method : str
        "statis" or "distatis".
    normalize : str or None
        How each Gram matrix was scaled.
    names : tuple of str
        The inputs' keys or positions.
    rv : ndarray
        The RV coefficient of every two inputs.
    weights : ndarray
        The first eigenvector of `rv`, scaled to sum to 1. An input that agrees with the others weighs more.
    quality : float
        Its eigenvalue over the number of inputs: 1 when all agree perfectly.
    null_quality : float
        The quality expected by chance: that of the RV coefficients' exact means over all relabellings.
    pvalue : float
        The share of independent relabellings of the inputs with at least this quality. NaN with `n_resamples=0`.
    n_total, seed, null_distribution
        The labellings that were compared, the observed one included; the seed, or None if all were counted; and their
        qualities. None without a test.
    rv_with_compromise : ndarray
        Each input's RV coefficient with the compromise, of which it is a part.
    eigenvalues : ndarray
        All n of the compromise, falling. Negative ones come from distances that are not Euclidean.
    explained : ndarray
        For each axis of `scores`, its share of the sum of the positive eigenvalues.
    scores : ndarray
        The objects' coordinates, one axis a column. On each axis the largest in size is positive.
    variable_labels : tuple of str
        The columns of the inputs that are tables, named as in "expert 1: fruity".
    variable_correlations : ndarray of shape (variables, axes), or None
        Their correlations with `scores`. NaN for a constant column, and None if no input is a table.
    """

    _pictures = ("map", "rv", "eigenvalues", "inputs", "variables")
    _optional_pictures = ("null",)
    _map_kinds = ("map", "inputs", "variables")

    method: str = stored(choices=("statis", "distatis"))
    normalize: str | None = stored(choices=NORMALIZATIONS)
    names: Labels = stored(shape="t")
    rv: Floats = stored(shape="t t", within=CORRELATION)
    weights: Floats = stored(shape="t", within=FINITE)
    quality: float = stored(within=PROBABILITY)
    eigenvalues: Floats = stored(shape="n")
    explained: Floats = stored(shape="k", within=PROBABILITY)
    scores: Floats = stored(shape="n k")
    null_quality: float = stored(within=PROBABILITY, default=math.nan)
    pvalue: float = stored(within=PROBABILITY, default=math.nan)
    n_total: int | None = stored(within=(1, 1e300), default=None)
    seed: int | None = None
    null_distribution: Floats | None = stored(shape="+", within=PROBABILITY, default=None)
    rv_with_compromise: Floats | None = stored(shape="t", within=CORRELATION, default=None)
    variable_labels: Labels = stored(shape="v", default=())
    variable_correlations: Floats | None = stored(shape="v k", within=CORRELATION, default=None)
    _kept_compromise: Floats | None = stored("compromise", shape="n n", default=None)
    _kept_partial_scores: Floats | None = stored("partial_scores", shape="t n k", default=None)
    _views: Views | None = stored("views", default=None)
    _shown: Labels | None = stored("shown_names", shape="t", default=None)  # in pictures

    def _invariants(self) -> dict[str, bool]:
        is_kept = self._kept_compromise is not None and self._kept_partial_scores is not None
        variables = () if self.variable_correlations is None else self.variable_correlations
        return {
            "views": is_kept or self._views is not None,
            "rv": bool(np.isfinite(self.rv).all() and (self.rv.diagonal() == 1).all()),
            "variable_labels": len(self.variable_labels) == len(variables),
        }

    @functools.cached_property
    def compromise(self) -> Floats:
        """The weighted mean of the scaled Gram matrices, n x n. A large one is computed on first use."""
        if self._kept_compromise is not None:
            return self._kept_compromise
        return read_only(self._own_views().compromise(self.weights))

    @functools.cached_property
    def partial_scores(self) -> Floats:
        """The coordinates (inputs, objects, axes) as each input sees them. Their weighted mean is `scores`."""
        return read_only(self._partial_scores(slice(None)))

    @property
    def input_scores(self) -> Floats:
        """The map of the inputs, or judges: coordinates whose inner products are `rv`. The first follows `weights`."""
        values, vectors = principal_axes(self.rv)
        return vectors * np.sqrt(values[: vectors.shape[1]])

    def _partial_scores(self, axes: slice | list[int]) -> Floats:
        if self._kept_partial_scores is not None:
            return self._kept_partial_scores[:, :, axes]
        return self._own_views().partial_scores(self.scores[:, axes])

    def _own_views(self) -> Views:
        if self._views is None:
            raise InputError(_RUN_AGAIN)
        return self._views

    @with_options()
    def ellipses(
        self,
        *,
        method: _Method = "bootstrap",
        confidence_level: float = 0.95,
        axes: Sequence[int] = (0, 1),
        n_resamples: int = 999,
        units: Any = None,
        **options: Unpack[RunOptions],
    ) -> Regions:
        """Regions for the objects' places on the compromise of a whole population of judges, up to a rotation.

        The inputs are resampled, and the weights and axes are found anew for each replicate. So the inputs must be a
        sample, such as a panel of 15 judges or more. It warns if they agree no better than chance. Where an axis that
        is left out is nearly as strong as one that is drawn, 95% regions cover only about 90%.

        Parameters
        ----------
        method : {"bootstrap", "hull"}, default "bootstrap"
            An ellipse, or a peeled convex hull.
        confidence_level : float, default 0.95
            The level of each region by itself, not of all at once.
        axes : sequence of int, default (0, 1)
            Counted from 0. More than two give ellipsoids, which are drawn by their shadow.
        n_resamples : int, default 999
            The number of replicates.
        units : array_like, optional
            For each input, the independent unit that it belongs to, such as the judge who gave
            several. Units are then resampled whole.

        Returns
        -------
        Regions

        Examples
        --------
        >>> import numpy as np
        >>> import matagree as ma
        >>> rng = np.random.default_rng(0)
        >>> panel = rng.normal(size=(8, 2)) * [3, 2] + rng.normal(size=(20, 8, 2))
        >>> len(ma.statis(panel).ellipses(rng=1))
        8
        """
        settings, views = Options(n_resamples=n_resamples, **options), self._own_views()
        _check_finite(self.scores, views.unit)
        n_axes = len(self.explained), int(np.count_nonzero(self.eigenvalues > 0))
        if max(n_axes) < 2:
            raise InputError("This compromise has a single axis, and a region needs two.")
        n_axes = n_axes[0], max(n_axes)
        request = check_request(_Method, n_axes, settings, method, confidence_level, axes, "n", True, "procrustes")
        judges = np.arange(len(self.names)) if units is None else self._judges(units)
        check_enough_units(int(judges.max()) + 1, request)
        labels, points = labels_or_positions(self.labels, self.n), self.scores[:, request.axes]
        layer = Layer(points=points, series=np.arange(self.n), labels=labels, masses=np.ones(self.n))
        return regions_of(
            [ObjectsOnCompromise(views, self.rv, points, labels, judges, request)],
            request,
            settings,
            [layer],
            self._axis_titles(request.axes),
            n=self.n,
            dropped=self.dropped,
            cautions=self._cautions(judges, request, settings),
            target="its place on the compromise of all such inputs, up to a rotation",
            subject=(layer, subjects_of(self.n, self.labels, self.dropped).objects),
        )

    def _judges(self, units: Any) -> Ints:
        """Inputs without keys are matched by position, whatever the labels of `units`."""
        return self._inputs.groups(units, "units")[0]

    @property
    def _inputs(self) -> Objects:
        return Objects(
            len(self.names), None if self.names == labels_or_positions(None, len(self.names)) else self.names
        )

    def _cautions(self, judges: Ints, request: RegionRequest, options: Options) -> list[str]:
        views, pvalue, size = self._own_views(), self.pvalue, int(judges.max()) + 1
        # One judge's inputs agree with each other even if no two judges do.
        if size < len(judges) or (self.n_total or 0) <= _DRAWS_BEFORE_REGIONS:
            pooled = views.pooled(judges, self.weights)
            pvalue = infer_consensus(pooled, options.with_changes(n_resamples=_DRAWS_BEFORE_REGIONS)).pvalues[0]
        if pvalue > 0.05:
            return [
                f"There is no consensus to map: the inputs agree no better than chance (p = {pvalue:.2g}). The axes "
                "may be fitted to noise, so do not interpret the objects' places or their regions."
            ]
        cautions = []
        if size < _FEWEST_JUDGES:
            cautions.append(
                f"With {size} independent inputs the regions' level is only rough. It holds from {_FEWEST_JUDGES}."
            )
        edges = [k for k in range(max(request.axes) + 1) if (k in request.axes) != (k + 1 in request.axes)]
        cautions += [
            f"The eigenvalues of axes {k + 1} and {k + 2} are too close for this many inputs, so another panel could "
            "swap them. The regions allow for that only roughly; put both in `axes`, or neither."
            for k in edges
            if gap_in_errors(views, self.weights, judges, k) < 2
        ]
        return cautions

    def to_frame(self, of: str = "rows") -> Any:
        """A pandas DataFrame, with axes counted from 1.

        `of` is "rows" for `scores`, "inputs" for their weights, RV with the compromise and map, or "variables".
        """
        return self._table(of).to_frame()

    def _table(self, of: str = "rows") -> ResultTable:
        if check_choice("of", of, ("rows", "inputs", "variables")) == "rows":
            return ResultTable.of(_by_axis(self.scores), self.labels)
        if of == "variables":
            return ResultTable.of(_by_axis(self._correlations), self.variable_labels, "variable")
        agreement = np.full(len(self.names), np.nan) if self.rv_with_compromise is None else self.rv_with_compromise
        columns = {"weight": self.weights, "rv_with_compromise": agreement} | _by_axis(self.input_scores)
        return ResultTable.of(columns, self.names, "input")

    @property
    def _correlations(self) -> Floats:
        return self.scores[:0] if self.variable_correlations is None else self.variable_correlations

    def _report(self) -> Report:
        explained = self.explained[:_AXES_REPORTED]
        axes = np.column_stack([self.eigenvalues[: len(explained)], explained, explained.cumsum()])
        weights = np.column_stack([self.weights, self.rv])
        grids = [
            ReportTable("Weights, and RV coefficients", self.names, ["weight", *self.names], weights),
            ReportTable("Axes of the compromise", list(_by_axis(axes.T)), ["eigenvalue", "share", "cumulative"], axes),
        ]
        if self.rv_with_compromise is not None:
            grids.append(
                ReportTable("Agreement with the compromise", self.names, ["RV"], self.rv_with_compromise[:, None])
            )
        notes = []
        if len(negative := self.eigenvalues[self.eigenvalues < 0]):
            notes.append(f"Negative eigenvalues, which have no axes: {len(negative):,}, the lowest {negative[-1]:.4g}.")
        facts = [("quality of the compromise", number(self.quality))]
        if not math.isnan(self.null_quality):
            facts += [("expected by chance", number(self.null_quality)), ("p-value", self._verdict())]
        facts.append(objects_fact(self.n, self.dropped))
        return Report(f"{self.method.upper()} of {len(self.names):,} inputs", facts, grids, notes)

    def _verdict(self) -> str:
        if self.n_total is None:
            return "not computed (n_resamples=0)"
        if self.seed is None:
            return f"{self.pvalue:.4g} (exact: all {count(self.n_total)} relabellings)"
        return f"{self.pvalue:.4g} ({count(self.n_total - 1)} random relabellings of each input, seed {self.seed})"

    def _scene(self, kind: str, axes: Sequence[int] | None) -> Scene:
        width = (self.input_scores if kind == "inputs" else self.scores).shape[1]
        plane = list(range(min(2, width)) if axes is None else check_plane(axes, width))
        return {"map": self._consensus_map, "inputs": self._map_of_inputs, "variables": self._circle}[kind](plane)

    def _subjects(self, kind: str) -> Subjects | str:
        if kind == "variables":
            return 'this picture has only the variables. Use kind="map".'
        return Subjects(self._inputs) if kind == "inputs" else subjects_of(self.n, self.labels, self.dropped)

    def _axis_titles(self, axes: Sequence[int]) -> Labels:
        return tuple(f"axis {k + 1} ({self.explained[k]:.1%})" for k in axes)

    def _draw_rv(self, ax: Axes) -> None:
        names = self._shown or self.names
        draw_heatmap(ax, self.rv, names, names, name="RV", title="Agreement between inputs")

    def _draw_eigenvalues(self, ax: Axes) -> None:
        draw_eigenvalues(ax, self.eigenvalues, title=f"{self.method.upper()} compromise")

    def _consensus_map(self, axes: list[int]) -> Scene:
        partial = self._partial_scores(axes)
        _check_finite(self.scores, partial)
        views = dict(zip(self._shown or self.names, partial, strict=True))
        labels, title = (
            point_names(subjects_of(self.n, self.labels, self.dropped).objects),
            f"{self.method.upper()} compromise",
        )
        return consensus_scene(self.scores[:, axes], views, labels, axes=self._axis_titles(axes), title=title)

    def _map_of_inputs(self, axes: list[int]) -> Scene:
        points = self.input_scores[:, axes]
        titles = [f"axis {k + 1} ({np.mean(each**2):.1%})" for k, each in zip(axes, points.T, strict=True)]
        layer, title = plain_layer(points, 0, labels=self._shown or self.names), "The inputs, by their RV coefficients"
        aliases = dict(zip(self.names, layer.labels, strict=True))
        return Scene(layers=[layer], axis_titles=titles, title=title, subject=0, aliases=aliases)

    def _shown_variable(self, label: str) -> str:
        """It starts with its input's key, which is shown as it is, or with its position."""
        key, _, column = label.partition(": ")
        return f"{self._shown[self.names.index(key)]}: {column}" if self._shown and key in self.names else label

    def _circle(self, axes: list[int]) -> Scene:
        points = self._correlations[:, axes]
        shown = np.argsort(-np.square(points).sum(axis=1), kind="stable")[:_MAX_ARROWS]
        labels = tuple(self._shown_variable(self.variable_labels[j]) for j in shown)
        aliases = dict(zip((self.variable_labels[j] for j in shown), labels, strict=True))
        title = "Correlations with the axes" if labels else "No input has variables"
        arrows = plain_layer(points[shown], 0, labels=labels, style="arrow")
        remarks = [f"the {len(shown)} longest of {len(points):,} variables"] * (len(shown) < len(points))
        return Scene(
            layers=[arrows],
            axis_titles=self._axis_titles(axes),
            title=title,
            remarks=remarks,
            unit_circle=True,
            aliases=aliases,
        )

    def _draw_null(self, ax: Axes) -> None:
        if self.null_distribution is None:
            raise InputError("There is no null distribution to draw: run the test with `n_resamples` above 0.")
        title = f"{self.method.upper()} consensus: p = {self.pvalue:.3g}"
        values, legend = self.null_distribution, "null distribution"
        draw_null(ax, values, self.quality, alternative="greater", name="quality", legend=legend, title=title)


def _by_axis(points: Floats) -> dict[str, Floats]:
    return {f"axis {k + 1}": column for k, column in enumerate(points.T)}


def _check_finite(*scores: Floats | float) -> None:
    if not all(np.isfinite(each).all() for each in scores):
        raise InputError("The scores are beyond floating point, so they have no map or regions. Rescale the inputs.")
