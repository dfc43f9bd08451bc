"""Generalised canonical correlation: the variable that several tables can best predict at once."""

import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np

from matagree._commands import command
from matagree._data import Kinds, NumericTable, Objects, Several, two_or_more
from matagree._errors import InputError, check_integer, warn
from matagree._geometry import as_correlation, column_basis, eigvalsh, fix_signs, product, singular_values, svd
from matagree._inference import Measure, NullModel, Statistic, TableCoefficient, evaluate, null_model_for
from matagree._inference.independent import Independently
from matagree._plotting.configurations import consensus_scene, draw_eigenvalues
from matagree._plotting.scene import Scene
from matagree._records import CORRELATION, FINITE, PROBABILITY, stored
from matagree._results import Headings, Report, TestResult, result
from matagree._results.map_options import Subjects, point_names, subjects_of
from matagree._results.mapped import Mapped
from matagree._runtime import Options, TestOptions, with_options
from matagree._statistics.row_products import RowProducts, svd_seconds
from matagree._text import number
from matagree._typing import Axes, Draws, Floats, Labels

_CELLS_PER_STEP = 1 << 17


@result
class GeneralizedCanonicalResult(Mapped, TestResult):
    """The first generalised canonical eigenvalue, tested against the complete independence of the tables.

    `plot` draws the `"null"` distribution, the `"eigenvalues"`, or the `"map"` of the objects.

    Attributes
    ----------
    eigenvalues : ndarray
        For each canonical variable, its mean R squared on the tables. For two tables, (1 + canonical correlation) / 2.
    scores : ndarray
        The first canonical variables, one a column, with variance 1.
    r_squared : ndarray of shape (tables, variables)
        How well each table predicts each of them.
    names : tuple of str
        The tables' keys or positions.
    ranks : tuple of int
        Their numbers of independent columns.
    """

    _pictures = ("null", "eigenvalues", "map")

    statistic: float = stored(within=PROBABILITY)
    eigenvalues: Floats = stored(shape="*", within=PROBABILITY)
    scores: Floats = stored(shape="n k", within=FINITE)
    r_squared: Floats = stored(shape="t k", within=PROBABILITY)
    names: Labels = stored(shape="t")
    ranks: tuple[int, ...] = stored(shape="t")

    def _invariants(self) -> dict[str, bool]:
        return super()._invariants() | {"eigenvalues": len(self.eigenvalues) >= self.scores.shape[1] > 0}

    def _headings(self) -> Headings:
        return Headings("Generalised canonical correlation", GeneralizedCanonical.name)

    def _report(self) -> Report:
        later = ", ".join(map(number, self.eigenvalues[1:6])) + ", ..." * (len(self.eigenvalues) > 6)
        ranks = ", ".join(map(str, self.ranks[:10])) + ", ..." * (len(self.ranks) > 10)
        facts = [("later ones (untested)", later), ("tables", f"{len(self.ranks):,}, of ranks {ranks}")]
        return self._test_report(on_statistic=facts)

    def _draw_eigenvalues(self, ax: Axes) -> None:
        draw_eigenvalues(ax, self.eigenvalues, title=self._headings().title)

    def _subjects(self, kind: str) -> Subjects:
        return subjects_of(self.n, self.labels, self.dropped)

    def _scene(self, kind: str, axes: Sequence[int] | None) -> Scene:
        scores = self.scores[:, :2]
        titles = [f"variable {k + 1} (eigenvalue {self.eigenvalues[k]:.3f})" for k in range(scores.shape[1])]
        labels = point_names(self._subjects(kind).objects)
        return consensus_scene(scores, {}, labels, axes=titles, title=self._headings().title)


class _TwoTables(RowProducts):
    def __init__(self, first: Floats, second: Floats) -> None:
        super().__init__(first, second, svd_seconds(first.shape[1], second.shape[1]))
        self.sensitivity = math.sqrt(first.shape[1] * second.shape[1])  # the bases do not have norm 1

    def reduce(self, cross: Floats) -> Floats:
        return (1 + singular_values(cross)[..., 0]) / 2


class _ManyTables(Statistic):
    """The first eigenvalue, with all tables but the last relabelled."""

    def __init__(self, bases: list[Floats]) -> None:
        self._bases, self.n = [np.ascontiguousarray(basis) for basis in bases], len(bases[0])
        self._cells = sum(basis.size for basis in bases)
        side = min(self.n, self._cells // self.n)
        self.seconds = 1e-8 * self.n * len(bases) + self._cells * (3e-9 + 1e-10 * side) + svd_seconds(side, side)

    def values(self, draws: Draws) -> Floats:
        step = max(1, _CELLS_PER_STEP // self._cells)
        return np.concatenate([self._largest(draws[start : start + step]) for start in range(0, len(draws), step)])

    def _largest(self, draws: Draws) -> Floats:
        *moved, fixed = self._bases
        blocks = [basis.take(draws[:, k], axis=0) for k, basis in enumerate(moved)]
        joined = np.concatenate([*blocks, np.broadcast_to(fixed, (len(draws), *fixed.shape))], axis=2)
        turned = joined.transpose(0, 2, 1)
        products = product(turned, joined) if joined.shape[2] <= self.n else product(joined, turned)
        return eigvalsh(products)[:, -1:] / len(self._bases)


class GeneralizedCanonical(TableCoefficient[Floats, None]):
    name = "first eigenvalue"

    def prepare(self, item: NumericTable) -> Floats:
        return column_basis(item)

    def null_model(self, objects: Objects, inputs: Sequence[Floats], options: Options) -> NullModel:
        model = null_model_for(objects, options)
        if model.is_fixed_list and len(inputs) > 2:
            raise InputError(
                "An array of `permutations` relabels one table, and this test relabels all but one independently. Pass "
                "`strata`, or a design from matagree.designs."
            )
        return model if len(inputs) == 2 else Independently(model, len(inputs) - 1)

    def measure(self, inputs: Sequence[Floats], model: NullModel, options: Options) -> Measure[None]:
        n, ranks = model.n, [basis.shape[1] for basis in inputs]
        if sum(n - 1 - rank for rank in ranks) < n - 1:
            warn(
                f"With {sum(ranks):,} independent columns for {n:,} objects, the tables always share a dimension: the "
                "first eigenvalue is 1 whatever the data. Keep fewer columns, or use `rv` or `statis`."
            )
        statistic = _TwoTables(*inputs) if len(inputs) == 2 else _ManyTables(list(inputs))
        return Measure(statistic, None, signed=False, limits=CORRELATION)


@command(several=True, tables="table")
@with_options()
def generalized_canonical(
    tables: Several, *, n_components: int = 2, kind: Kinds = "table", **options: Unpack[TestOptions]
) -> GeneralizedCanonicalResult:
    """Test whether several tables share a linear dimension, by Carroll's generalised canonical correlation.

    The test relabels every table but the last, each independently. Only the first eigenvalue is tested, since that
    null hypothesis says nothing about a second dimension once there is a first.

    Parameters
    ----------
    tables : list, or dict by name, of table-like
        Tables with the same objects in rows, each with fewer than n - 1 independent columns.
    n_components : int, default 2
        The number of canonical variables to keep scores for.
    kind : {"table", "gram", "distance"} or one for each input, default "table"
        What the inputs hold. Inner products and distances go through principal coordinates.

    Returns
    -------
    GeneralizedCanonicalResult
        The first eigenvalue as `statistic`, its `pvalue`, the canonical variables' `scores`, and in `r_squared` how
        well each table predicts them.

    See Also
    --------
    statis : Weighs each dimension by its variance.
    rv : The agreement of two tables.

    References
    ----------
    Kettenring, J. R. (1971). Canonical analysis of several sets of variables. Biometrika 58, 433-451.
    https://doi.org/10.1093/biomet/58.3.433

    Examples
    --------
    >>> import matagree as ma
    >>> tables = [table.select(columns=["scale1", "scale2"]) for table in ma.datasets.wine()]
    >>> result = ma.generalized_canonical(tables)
    >>> round(result.statistic, 4), result.n_extreme, result.n_total
    (0.9644, 179, 720)
    """
    n_components, inputs = check_integer("n_components", n_components, 1), two_or_more(tables, "tables")
    coefficient = GeneralizedCanonical(kind, n_inputs=len(inputs))
    found, _, bases = evaluate(coefficient, inputs.by_name(), Options(**options))
    n = found.objects.n
    left, singular, _ = svd(np.concatenate(bases, axis=1))
    eigenvalues = as_correlation(singular[: n - 1] ** 2 / len(bases))
    variables = fix_signs(left[:, : min(n_components, np.count_nonzero(eigenvalues > 1e-20))])
    return GeneralizedCanonicalResult(
        **found.named(inputs.shown_names).fields(),
        eigenvalues=eigenvalues,
        scores=variables * math.sqrt(n - 1),
        r_squared=np.array([np.square(basis.T @ variables).sum(axis=0) for basis in bases]),
        names=inputs.labels,
        ranks=tuple(basis.shape[1] for basis in bases),
    )
