"""The partial Mantel test."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Unpack

import numpy as np

from matagree._commands import command
from matagree._data import Matrix, Proximities, ProximityLike, any_directed, one_or_more
from matagree._data.collections import terms_to_name
from matagree._data.naming import listed, names_of
from matagree._data.proximity import is_geographic
from matagree._errors import InputError, check_choice, check_flag
from matagree._geometry import quotient
from matagree._inference import LeaveOut, Measure, NullModel, Sample, Statistic, evaluate
from matagree._inference.autocorrelation.surrogates import Surrogates
from matagree._inference.multilevel import NOT_OFFERED
from matagree._proximity.cloud import Cloud
from matagree._proximity.mantel import COEFFICIENTS
from matagree._proximity.poolable import OfPairs, Poolable, is_pooled, set_fields
from matagree._proximity.trends import trend_of
from matagree._records import CORRELATION, FINITE, stored
from matagree._results import Headings, Report, result
from matagree._results.autocorrelation import GEOGRAPHY_NOTE
from matagree._runtime import IntervalOptions, Options, with_options
from matagree._statistics.kendall import PartialKendall
from matagree._statistics.leave_out.cell_sums import regressions_without_each
from matagree._statistics.leave_out.ranks import rank_matrices
from matagree._statistics.pooled import least_squares
from matagree._statistics.regression.gaps import gap_weight
from matagree._statistics.regression.invariance import is_unchanged_by, unchanged_reason
from matagree._statistics.regression.least_squares import LeastSquares
from matagree._statistics.regression.schemes import regression_statistic
from matagree._statistics.stirrers import partial_swaps
from matagree._statistics.studentized import studentized_measure
from matagree._statistics.surrogates.pairs import correlation_changes
from matagree._typing import Axes, Floats, Ints, Labels

_SCHEMES = {"residuals": "the residuals of x on the covariates are relabelled", "raw": "x itself is relabelled"}


@result
class PartialMantelResult(OfPairs):
    """The correlation of two matrices' pairs once others are allowed for, with its test.

    `plot` draws the `"null"` distribution, or the `"scatter"` of the two matrices' residuals on the covariates (of at
    most 2,000 pairs, and of ranks for a rank method).

    Attributes
    ----------
    method : str
        The kind of correlation.
    scheme : str
        What was relabelled: "residuals" or "raw".
    covariates : tuple of str
        The names of the matrices that were allowed for.
    """

    _pictures = ("null", "scatter")

    statistic: float = stored(within=CORRELATION)
    method: str = stored(choices=COEFFICIENTS)
    scheme: str = stored(choices=_SCHEMES)
    covariates: Labels
    _residuals: Floats = stored("residuals", shape="+ 2", within=FINITE)
    _is_given_geography: bool = stored("is_given_geography", default=False)

    def _headings(self) -> Headings:
        return Headings("Partial Mantel test", f"partial {COEFFICIENTS[self.method]}")

    def _report(self) -> Report:
        caution = (
            "A partial tau stays above zero when the covariates alone drive both matrices, so a small p-value does "
            "not show a direct link. Pearson's method keeps its level when their effect is linear."
        )
        return self._test_report(
            on_statistic=[("given", ", ".join(self.covariates))],
            on_pvalue=[("scheme", f"{self.scheme}: {_SCHEMES[self.scheme]}")] * (self.autocorrelation is None),
            on_data=self._pair_facts(),
            notes=[caution] * (self.method == "kendall") + [GEOGRAPHY_NOTE] * self._is_given_geography,
        )

    def _subject(self) -> str:
        names = self.input_names
        return f"{listed(names[:2])}, given {listed(names[2:])}" if super()._subject() else ""

    def _draw_scatter(self, ax: Axes) -> None:
        x, y, *given = self._names("x", "y", *self.covariates)
        kind = "residual" if self.method == "pearson" else "residual rank"
        across, up = (f"{kind} of {name}, in SD" for name in (x, y))
        points = quotient(self._residuals, self._residuals.std(axis=0), 0.0)  # they are kept in the matrices' own SD
        title = f"{self._finding()}\ngiven {listed(given) if len(given) <= 3 else f'{len(given)} matrices'}"
        Cloud(points).draw(ax, trend_of(points), self.n_pairs, across=across, up=up, title=title)


class PartialMantel(Poolable[Matrix, LeastSquares]):
    """The test of y's coefficient in the regression of x on the covariates and y."""

    title, symmetric = "Partial Mantel tests", True
    interval_scale = "atanh"

    def __init__(self, z: Proximities, method: str, scheme: str, studentize: bool) -> None:
        self.method = check_choice("method", method, ("pearson", "spearman", "kendall"))
        self.scheme = check_choice("scheme", scheme, ("residuals", "raw"))
        if method == "kendall" and scheme != "raw":
            raise InputError('Kendall\'s tau has no residuals. Pass scheme="raw" with it, or use method="spearman".')
        self._studentize = check_flag("studentize", studentize)
        if method == "kendall" and self._studentize:
            raise InputError(
                '`studentize` needs a sum of products, which Kendall\'s tau is not. Use method="spearman".'
            )
        self.name = f"partial {COEFFICIENTS[self.method]}"
        self.covariates, self.given = one_or_more(z, "z", "z")
        self.takes_autocorrelation = self.method != "kendall" and not self._studentize

    def measure(self, inputs: Sequence[Matrix], model: NullModel, options: Options) -> Measure[LeastSquares]:
        x, y, *covariates = inputs
        fit, last = least_squares(x, [*covariates, y], any_directed(inputs), self.method != "pearson"), len(covariates)
        if math.isnan(fit.partial_correlation(last)):
            raise fit.dependence(fit.p, range(last), "The partial correlation is undefined")
        fixed = [each for each in (x, y) if is_unchanged_by(model, each)]
        untestable = {0: unchanged_reason(fixed[0], model, "the partial correlation")} if fixed else {}
        scheme = "response" if self.scheme == "raw" else "freedman-lane"
        if self._studentize:
            measure = studentized_measure(fit, scheme, [last], fit.partial_correlation(last))
            return replace(measure, untestable=untestable)
        if self.method == "kendall":
            statistic: Statistic = PartialKendall(fit.pairs[-1], fit.pairs[:-1], fit.n, fit.directed)
        else:
            statistic = regression_statistic(fit, scheme, [last])
        weight = gap_weight(fit.n_pairs, fit.n, fit.directed)
        swaps = NOT_OFFERED if self.method == "kendall" or is_pooled(x) else partial_swaps(fit, self.scheme == "raw")
        measure = Measure(statistic, fit, limits=CORRELATION, null_may_exceed=fit.has_gaps, weight=weight)
        return replace(measure, untestable=untestable, swaps=untestable.get(0, swaps))

    def leave_out(self, inputs: Sequence[Sample], blocks: Ints | None, options: Options) -> LeaveOut:
        if is_pooled(inputs[0].item):
            return LeaveOut()
        x, y, *covariates = (each.item for each in inputs)
        matrices = [y, *covariates, x] if self.method == "pearson" else rank_matrices([y, *covariates, x])
        values, floors = regressions_without_each(matrices, blocks).correlations
        floor = np.ravel(floors)[:1] * (4 / 9 if self.method == "kendall" else 1)  # tau is about two thirds of rho
        return LeaveOut(values[:, :1] if values is not None and self.method == "pearson" else None, floor)

    def surrogate_changes(
        self, surrogates: Surrogates, items: Sequence[Matrix], inputs: Sequence[Matrix], measure: Measure[LeastSquares]
    ) -> Statistic:
        return correlation_changes(surrogates, items, self.method == "spearman", measure.details)


@command(PartialMantel, several=True, x="proximity", y="proximity", z="proximity")
@with_options()
def partial_mantel(
    x: ProximityLike,
    y: ProximityLike,
    z: Proximities,
    *,
    method: Literal["pearson", "spearman", "kendall"] = "pearson",
    scheme: Literal["residuals", "raw"] = "residuals",
    studentize: bool = False,
    **options: Unpack[IntervalOptions],
) -> PartialMantelResult:
    """Correlate two matrices while allowing for the linear effect of others, and test it by relabelling the objects.

    This is the partial Mantel test, as used for isolation by environment or by resistance beside isolation by distance.

    The level holds only approximately, even with `null="exact"`. A geographic distance as the covariate does not make
    the test valid for spatially autocorrelated data; pass the objects' places as `autocorrelation`.

    Parameters
    ----------
    x, y : Proximity, square array, DataFrame or condensed vector
        Distances, similarities or ties. `x` is relabelled; `y` and the covariates stay together.
    z : proximity, or list or dict of them
        The covariates.
    method : {"pearson", "spearman", "kendall"}, default "pearson"
        The correlation. "kendall" takes the partial correlation from tau-b values, and needs `scheme="raw"`. A
        covariate that drives both matrices is not wholly removed from ranks, so the rank forms then reject too often:
        "spearman" somewhat, "kendall" grossly.
    scheme : {"residuals", "raw"}, default "residuals"
        Relabel the residuals of `x` on the covariates, or `x` itself as vegan and ecodist do. The coefficient is the
        same; the p-value need not be.
    studentize : bool, default False
        Test for a correlation of zero, not for independence. Use it when the same objects may be noisy in both
        matrices. It needs about 20 objects, has less power, and doubles the smaller tail for two sides.

    Returns
    -------
    PartialMantelResult
        The partial correlation as `statistic`, its `pvalue`, the names of the `covariates`, and with `confidence_level`
        an `interval`.

    See Also
    --------
    mantel : Without covariates.
    mrm : A slope and a test for each of several matrices.
    dyadic : A covariate's matrix from an attribute of the objects.

    References
    ----------
    Smouse, P. E., Long, J. C. and Sokal, R. R. (1986). Multiple regression and correlation extensions of the Mantel
    test of matrix correspondence. Systematic Zoology 35, 627-632. https://doi.org/10.2307/2413122

    Guillot, G. and Rousset, F. (2013). Dismantling the Mantel tests. Methods in Ecology and Evolution 4, 336-344.
    https://doi.org/10.1111/2041-210X.12018

    Examples
    --------
    >>> import matagree as ma
    >>> x, y, z = map(ma.distances, ([0, 1, 3, 7, 12, 20], [1, 0, 6, 4, 15, 17], [0, 1, 4, 5, 12, 16]))
    >>> result = ma.partial_mantel(x, y, z, alternative="two-sided")
    >>> round(result.statistic, 4), result.n_extreme, result.n_total
    (-0.7697, 3, 720)
    """
    coefficient = PartialMantel(z, method, scheme, studentize)
    found = evaluate(coefficient, {"x": x, "y": y}, Options(**options))[0]
    covariates = terms_to_name(coefficient.covariates, coefficient.given, "z")
    found = found.named(names_of([("x", x), ("y", y), *covariates]))
    fit = found.measure.details
    _, own, residual = fit.splits[-1]
    return PartialMantelResult(
        **found.fields(),
        **set_fields(fit),
        method=coefficient.method,
        scheme=coefficient.scheme,
        covariates=coefficient.covariates,
        n_pairs=fit.n_pairs,
        directed=fit.directed,
        _residuals=fit.points(residual, own * fit.coordinates[-2, -2]),
        _is_given_geography=found.inference.null != "none"
        and found.autocorrelation is None
        and any(map(is_geographic, coefficient.given.values())),
    )
