"""Plain, informative and partial Procrustes correlations among several tables."""

import itertools
import math
from typing import Literal, Unpack

import numpy as np

from matagree._commands import command
from matagree._data import Kinds, Several, two_or_more
from matagree._errors import warn
from matagree._geometry import negative_notes, product, singular_values
from matagree._inference import prepare_inputs
from matagree._plotting.heatmap import draw_heatmap
from matagree._records import CORRELATION, POSITIVE, PROBABILITY, stored
from matagree._results import OfObjects, Report, ReportTable, ResultTable, Tabular, object_fields, objects_fact, result
from matagree._runtime import InputRunOptions, Options, with_options
from matagree._tables.procrustes.informative import InformativeProcrustes
from matagree._tables.procrustes.rotations import Correction
from matagree._tables.reporting import rotations_fact
from matagree._typing import Axes, Floats, Labels

_MATRICES = {"irls": "IRLs", "partial_irls": "partial IRLs", "rls": "RLs", "partial_rls": "partial RLs"}
_SINGULAR = 1e-9


@result
class ProcrustesCorrelationsResult(OfObjects, Tabular):
    """Procrustes correlations of every pair of tables.

    `plot` draws `"irls"`, `"partial_irls"`, `"rls"` or `"partial_rls"` as a heat map. `to_frame` has a row for each
    pair of tables.

    Attributes
    ----------
    names : tuple of str
        The tables' keys or positions, in the order of the matrices' rows and columns.
    rls, irls : ndarray
        The plain and the informative correlations.
    partial_rls, partial_irls : ndarray
        Each pair's correlation given all other tables. All NaN if the matrix is not positive definite.
    null_rls : ndarray
        The mean of RLs over rotations.
    standard_errors : ndarray
        The Monte-Carlo errors of `irls`.
    negative_eigenvalues : tuple of ndarray
        For each input, those that principal coordinates met before any correction. Empty for a table.
    n_rotations, seed
        The number of rotations, and the `rng` that repeats them; None if all tables are single columns.
    """

    _pictures = tuple(_MATRICES)

    names: Labels = stored(shape="t")
    _shown: Labels | None = stored("shown_names", shape="t", default=None)  # in pictures
    rls: Floats = stored(shape="t t", within=PROBABILITY)
    irls: Floats = stored(shape="t t", within=PROBABILITY)
    partial_rls: Floats = stored(shape="t t", within=CORRELATION)
    partial_irls: Floats = stored(shape="t t", within=CORRELATION)
    null_rls: Floats = stored(shape="t t", within=PROBABILITY)
    standard_errors: Floats = stored(shape="t t", within=POSITIVE)
    negative_eigenvalues: tuple[Floats, ...] = stored(shape="t *")
    n_rotations: int
    seed: int | None
    _notes: tuple[str, ...] = stored("notes")

    def _table(self) -> ResultTable:
        pairs = np.triu_indices(len(self.names), 1)
        names = {side: [self.names[k] for k in places] for side, places in zip(("x", "y"), pairs, strict=True)}
        values = {field: getattr(self, field)[pairs] for field in _MATRICES}
        return ResultTable.of({**names, **values, "standard_error": self.standard_errors[pairs]})

    def _report(self) -> Report:
        facts = [
            objects_fact(self.n, self.dropped),
            rotations_fact(self.n_rotations, self.seed, self.standard_errors.max()),
        ]
        grids = [ReportTable(name, self.names, self.names, getattr(self, field)) for field, name in _MATRICES.items()]
        return Report("Procrustes correlations", facts, grids, list(self._notes))

    def _draw(self, kind: str, ax: Axes) -> None:
        name, names = _MATRICES[kind], self._shown or self.names
        title = f"Procrustes correlations: {name}"
        draw_heatmap(ax, getattr(self, kind), names, names, name=name, title=title)


def partial_correlations(matrix: Floats) -> tuple[Floats, float]:
    """The partial correlations, all NaN unless the matrix is positive definite; and its smallest eigenvalue."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] <= _SINGULAR:
        return np.full_like(matrix, math.nan), float(values[0])
    roots = vectors / np.sqrt(values)
    roots /= np.linalg.norm(roots, axis=1, keepdims=True)
    partials: Floats = 0.0 - roots @ roots.T
    np.fill_diagonal(partials, 1.0)
    return partials, float(values[0])


@command(several=True, tables="table")
@with_options()
def procrustes_correlations(
    tables: Several,
    *,
    n_rotations: int = 999,
    n_components: int | None = None,
    kind: Kinds = "table",
    standardize: bool = False,
    correction: Literal["lingoes", "cailliez"] | None = None,
    **options: Unpack[InputRunOptions],
) -> ProcrustesCorrelationsResult:
    """RLs and IRLs between every two of several tables, and the partial coefficients given the rest.

    A matrix of these coefficients need not be positive definite. Its partial coefficients are then NaN, with a warning.

    Parameters
    ----------
    tables : list, or dict by name, of table-like
        Tables with the same objects in rows.
    n_rotations : int, default 999
        The random rotations, shared by all pairs, that estimate what chance gives.
    n_components : int or None, default None
        Reduce any input with more dimensions to this many principal axes.
    kind : {"table", "gram", "distance"} or one for each input, default "table"
        Inner products and distances go through principal coordinates. A `Proximity` is always a distance.
    standardize : bool, default False
        Scale each column of a table to variance 1.
    correction : {"lingoes", "cailliez"} or None, default None
        Make distances Euclidean by adding a constant.

    Returns
    -------
    ProcrustesCorrelationsResult
        The matrices `rls`, `irls`, `partial_rls` and `partial_irls`, in the order of `names`. Nothing is tested.

    See Also
    --------
    informative_procrustes : One pair, with a test.
    statis : The map that the tables share.

    References
    ----------
    Coissac, E. and Gonindard-Melodelima, C. (2019). Assessing the shared variation among high-dimensional data
    matrices: a modified version of the Procrustean correlation coefficient. bioRxiv. https://doi.org/10.1101/842070

    Examples
    --------
    >>> import matagree as ma
    >>> chain = ma.simulate.shared_variation(30, 50, [0.8, 0.5], rng=1)
    >>> result = ma.procrustes_correlations(chain, n_rotations=99, rng=1)
    >>> bool(result.irls[0, 2] > 0.5), bool(abs(result.partial_irls[0, 2]) < 0.2)
    (True, True)
    """
    settings = Options(**options)
    inputs = two_or_more(tables, "tables")
    coefficient = InformativeProcrustes(n_rotations, n_components, kind, standardize, correction, len(inputs))
    objects, _, spectra = prepare_inputs(coefficient, inputs.by_name(), settings)
    names, found = inputs.labels, [spectrum.configuration for spectrum in spectra]
    chance = Correction(spectra, n_rotations, settings)
    rls, scores = np.eye(len(names)), [spectrum.scores for spectrum in spectra]
    for i, j in itertools.combinations(range(len(names)), 2):
        rls[i, j] = rls[j, i] = min(1.0, singular_values(product(scores[i].T, scores[j])).sum())
    irls = chance.irls(rls)
    np.fill_diagonal(irls, 1.0)
    (partial_rls, lowest_rls), (partial_irls, lowest_irls) = partial_correlations(rls), partial_correlations(irls)
    notes = negative_notes(found, correction)
    if faults := [
        f"`{name}` is not positive definite (smallest eigenvalue {lowest:.3g}), so `partial_{name}` is NaN."
        for name, lowest in (("irls", lowest_irls), ("rls", lowest_rls))
        if lowest <= _SINGULAR
    ]:
        notes += (" ".join([*faults, "Drop tables that nearly duplicate others."]),)
        warn(notes[-1])
    return ProcrustesCorrelationsResult(
        names=names,
        _shown=inputs.shown_names,
        rls=rls,
        irls=irls,
        partial_rls=partial_rls,
        partial_irls=partial_irls,
        null_rls=chance.means,
        standard_errors=chance.standard_errors(rls),
        negative_eigenvalues=tuple(one.negative_eigenvalues for one in found),
        n_rotations=chance.n_rotations,
        seed=chance.seed,
        **object_fields(objects),
        _notes=notes,
    )
