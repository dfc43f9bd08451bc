"""From tables, distances or sortings to their compromise."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from matagree._commands import command
from matagree._data import (
    InputCollection,
    Kinds,
    NumericTable,
    Objects,
    ProximityLike,
    Several,
    TableLike,
    check_tables,
    input_kinds,
    two_or_more,
)
from matagree._errors import InputError, check_choice, check_integer, quote_some, warn
from matagree._geometry import as_correlation, centre_columns, product, unit_norm
from matagree._ordination.statis.chance import expected_quality, infer_consensus
from matagree._ordination.statis.result import NORMALIZATIONS, StatisResult
from matagree._ordination.statis.sortings import sorting_tables, sortings_in
from matagree._ordination.statis.views import rv_matrix, views_of
from matagree._results import object_fields
from matagree._runtime import InputRunOptions, Options, with_options
from matagree._typing import Floats, Labels

_MAX_CELLS_KEPT = 40_000  # of the compromise and the partial scores, which beyond that are computed on demand


def _weights(rv: Floats, names: Labels) -> tuple[Floats, float]:
    values, vectors = np.linalg.eigh(rv)
    if values[-1] - values[-2] <= 1e-10 * values[-1] or abs(vectors[:, -1].sum()) <= 1e-8:
        raise InputError(
            "The inputs have no one compromise: they fall into unrelated or opposed groups of equal strength, so their "
            "weights are undefined. Analyse the groups separately; `rv` shows which inputs agree."
        )
    weights: Floats = vectors[:, -1] / vectors[:, -1].sum()
    if opposed := [name for name, weight in zip(names, weights, strict=True) if weight < -1e-12]:
        warn(
            f"Some inputs oppose the rest and get a negative weight: {quote_some(opposed)}. Check that they are meant."
        )
    return weights, float(values[-1]) / len(rv)


def _compromise(
    method: str,
    inputs: InputCollection,
    aligned: tuple[Objects, list[NumericTable]],
    normalize: str | None,
    n_components: int | None,
    standardize: bool,
    options: Options,
) -> StatisResult:
    check_choice("normalize", normalize, NORMALIZATIONS)
    kept = None if n_components is None else check_integer("n_components", n_components, 1)
    (objects, tables), names = aligned, inputs.labels
    views, even = views_of(tables, standardize, normalize)
    rv = rv_matrix(even)
    weights, quality = _weights(rv, names)
    parts = weights * views.norms()  # of the compromise, as multiples of the Gram matrices of unit norm
    values, vectors = views.principal_axes(weights)
    vectors = vectors[:, :kept]
    roots = np.sqrt(values[: vectors.shape[1]])
    measured = {
        name: each for name, each in zip(names, tables, strict=True) if method == "statis" and each.kind == "table"
    }
    with np.errstate(over="ignore"):
        found = StatisResult(
            method=method,
            normalize=normalize,
            names=names,
            rv=rv,
            weights=weights,
            quality=quality,
            null_quality=expected_quality(even),
            rv_with_compromise=as_correlation(rv @ parts / np.sqrt(parts @ rv @ parts)),
            eigenvalues=values * views.unit * views.unit,
            explained=roots**2 / values[values > 0].sum(),
            scores=vectors * roots * views.unit,
            variable_labels=tuple(f"{name}: {each}" for name, own in measured.items() for each in own.column_names),
            variable_correlations=_correlations(list(measured.values()), vectors),
            _views=views,
            _shown=inputs.shown_names,
            **object_fields(objects),
        )
    if objects.n**2 + len(tables) * vectors.size <= _MAX_CELLS_KEPT:
        found = replace(found, _kept_compromise=found.compromise, _kept_partial_scores=found.partial_scores)
    if not options.n_resamples:
        return found
    test = infer_consensus(even, options)
    null: Any = None if test.values is None else np.minimum(test.values[:, 0], 1.0)
    return replace(found, pvalue=float(test.pvalues[0]), n_total=test.n_total, seed=test.seed, null_distribution=null)


def _correlations(tables: list[NumericTable], vectors: Floats) -> Floats | None:
    """Of every column with each axis, whose unit vector is centred. NaN for a constant column."""
    found = []
    for table in tables:
        columns = unit_norm(centre_columns(table.values)[0], axis=0)[0]
        cosines = as_correlation(product(columns.T, vectors))
        found.append(np.where(columns.any(axis=0, keepdims=True).T, cosines, np.nan))
    return np.vstack(found) if found else None


@command(several=True, tables="table")
@with_options()
def statis(
    tables: Several,
    *,
    normalize: Literal["norm", "eigenvalue"] | None = "norm",
    n_components: int | None = None,
    kind: Kinds = "table",
    standardize: bool = False,
    n_resamples: int = 0,
    **options: Unpack[InputRunOptions],
) -> StatisResult:
    """Find the map that best represents several tables of the same objects, and how far each agrees with it.

    Parameters
    ----------
    tables : list, or dict by name, of table-like
        Tables with the same objects in rows; their columns may differ.
    normalize : {"norm", "eigenvalue"} or None, default "norm"
        Divide each Gram matrix by its Frobenius norm, by its largest eigenvalue, or by nothing.
    n_components : int or None, default None
        The number of axes to keep scores for. None keeps all with a positive eigenvalue.
    kind : {"table", "gram", "distance"} or one for each input, default "table"
        What the inputs hold: columns, inner products or (unsquared) distances.
    standardize : bool, default False
        Scale each column of a table to variance 1.
    n_resamples : int, default 0
        The draws for a test of the consensus, which relabels each table's objects independently. 0 makes no test.

    Returns
    -------
    StatisResult
        The compromise's `scores` and `explained` shares, the inputs' `weights` and `rv` matrix, and the `quality`, with
        a `pvalue` if there were draws. Read it against `null_quality`: wide tables of pure noise agree well. `ellipses`
        gives regions.

    See Also
    --------
    distatis : The same for distances or free sortings.
    generalized_canonical : A test of one shared dimension, however faint it is in each table.

    References
    ----------
    Abdi, H., Williams, L. J., Valentin, D. and Bennani-Dosse, M. (2012). STATIS and DISTATIS: optimum multitable
    principal component analysis and three way metric multidimensional scaling. WIREs Computational Statistics 4,
    124-167. https://doi.org/10.1002/wics.198

    Examples
    --------
    >>> import matagree as ma
    >>> first, second = ma.datasets.wine()
    >>> ma.statis([first, second, second["scale1"]]).weights.round(4).tolist()
    [0.3186, 0.3905, 0.2909]
    """
    inputs = two_or_more(tables, "tables")
    settings = Options(n_resamples=n_resamples, **options)
    aligned = check_tables(inputs.by_name(), settings, input_kinds(kind, len(inputs)), standardize)
    return _compromise("statis", inputs, aligned, normalize, n_components, standardize, settings)


@command(several=True, distances="proximity")
@with_options()
def distatis(
    distances: Sequence[ProximityLike] | Mapping[str, ProximityLike] | TableLike,
    *,
    normalize: Literal["norm", "eigenvalue"] | None = "eigenvalue",
    n_components: int | None = None,
    n_resamples: int = 0,
    **options: Unpack[InputRunOptions],
) -> StatisResult:
    """STATIS for several distance matrices over the same objects, such as the sortings of a panel of assessors.

    Parameters
    ----------
    distances : list or dict of proximity-like, or one table of sortings
        Symmetric distances, which are squared here: pass the roots of values that are squares already. Or a
        table of free sortings, with the objects in rows and a column for each judge: two objects are then at distance 0
        if the judge gave them the same word or number, and else at 1.
    normalize : {"norm", "eigenvalue"} or None, default "eigenvalue"
        Divide each double-centred matrix by its Frobenius norm, by its largest eigenvalue, or by nothing.
    n_components : int or None, default None
        The number of axes to keep scores for. None keeps all with a positive eigenvalue.
    n_resamples : int, default 0
        The draws for a test of the consensus, which relabels each input's objects independently. 0 makes no test.

    Returns
    -------
    StatisResult
        The compromise's `scores` and `explained` shares, the inputs' `weights` and `rv` matrix, and the `quality`, with
        a `pvalue` if there were draws. Read it against `null_quality`. `ellipses` gives regions for the objects.

    See Also
    --------
    statis : The same for tables of measurements.
    consensus_partition : One grouping that stands for many sortings.

    References
    ----------
    Abdi, H., Valentin, D., Chollet, S. and Chrea, C. (2007). Analyzing assessors and products in sorting tasks:
    DISTATIS, theory and applications. Food Quality and Preference 18, 627-640.
    https://doi.org/10.1016/j.foodqual.2006.09.003

    Abdi, H., Williams, L. J., Valentin, D. and Bennani-Dosse, M. (2012). STATIS and DISTATIS: optimum multitable
    principal component analysis and three way metric multidimensional scaling. WIREs Computational Statistics 4,
    124-167. https://doi.org/10.1002/wics.198

    Examples
    --------
    >>> import matagree as ma
    >>> first, second = ma.datasets.wine()
    >>> views = [ma.distances(first), ma.distances(second), ma.distances(second, metric="cityblock")]
    >>> ma.distatis(views).weights.round(4).tolist()
    [0.3137, 0.3448, 0.3414]
    >>> sortings = ma.Table({"Ann": list("aabbcc"), "Bo": [1, 1, 2, 2, 2, 2], "Cy": list("xyxyzz")})
    >>> ma.distatis(sortings).rv_with_compromise.round(2).tolist()
    [0.94, 0.77, 0.69]
    """
    settings = Options(n_resamples=n_resamples, **options)
    if (inputs := sortings_in(distances)) is not None:
        aligned = sorting_tables(inputs, settings)
    else:
        inputs = two_or_more(distances, "distances")
        aligned = check_tables(inputs.by_name(), settings, ["distance"] * len(inputs))
    return _compromise("distatis", inputs, aligned, normalize, n_components, False, settings)
