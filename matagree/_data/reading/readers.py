"""The two public readers, which tell a file's format and hand it on."""

import math
import os
from collections.abc import Sequence
from typing import IO, Any, Literal, TypeAlias

import numpy as np

from matagree._data.labels import as_labels, check_distinct
from matagree._data.naming import file_stem
from matagree._data.proximity import Proximity, check_shape_options, choose_labels, proximity_of, square_of
from matagree._data.reading.conventions import question_halves
from matagree._data.reading.excel import sheet_records
from matagree._data.reading.layouts import read_layout
from matagree._data.reading.numerals import Numerals
from matagree._data.reading.options import Parsed, ReadOptions
from matagree._data.reading.pairs import ListOptions
from matagree._data.reading.records import Records, content, split_records
from matagree._data.reading.signatures import read_announced, signature_of
from matagree._data.reading.source import open_source, with_lines
from matagree._data.reading.symmetrize import COMBINATIONS, symmetrized
from matagree._data.reading.tabular import question_margin, read_grid
from matagree._data.table import Contents, Table, contents_of, table_of
from matagree._data.unpacked import Unpacked
from matagree._errors import InputError, check_choice, check_flag, warn

PathLike: TypeAlias = str | os.PathLike[str] | IO[Any]


def read_proximity(
    path: PathLike,
    *,
    directed: bool | None = None,
    triangle: Literal["lower", "upper"] | None = None,
    labels: Sequence[str] | None = None,
    fill: float = math.nan,
    value_column: str | int | None = None,
    symmetrize: Literal["mean", "min", "max"] | None = None,
    format: Literal["matrix", "pairs", "phylip", "dl"] | None = None,
    header: bool | None = None,
    row_labels: bool | None = None,
    diagonal: bool | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: Sequence[str] | None = None,
    comment: str | None = None,
    skip_rows: int | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Proximity:
    """Read a matrix of distances, similarities or ties from a file.

    The contents tell the format: delimited text (square, a triangle, or a list of pairs), PHYLIP, MEGA, NEXUS, UCINET
    DL, Pajek, GraphML, Matrix Market, .xlsx, .npy, scikit-bio's HDF5 or a QIIME 2 .qza, each also compressed. A Newick
    tree gives the lengths of the paths between its tips. Where a file can be read in two ways, the error names the
    option that decides.

    Parameters
    ----------
    path : str, path or open file
        "-" is standard input.
    directed : bool, optional
        False makes asymmetry an error, and a listed pair count both ways. True says that asymmetry is meant.
    triangle : {"lower", "upper"}, optional
        Read only this half. A vector is taken to run along it, row by row.
    labels : sequence of str, optional
        The objects' names, in place of the file's. For a list of pairs: all the objects, in the order wanted.
    fill : float, default nan
        The value of pairs that a list omits: 0 for a network.
    value_column : str or int, optional
        Which column of a list of pairs, or attribute of GraphML's edges, holds the value: its name, or its position
        from 0. By default the evident one, such as "weight" or the only one with numbers.
    symmetrize : {"mean", "min", "max"}, optional
        Make one value of a pair's two directions, after `fill`. Where one is a gap, the other stands.
    format : {"matrix", "pairs", "phylip", "dl"}, optional
        The layout of a text file or a sheet.
    header : bool, optional
        Whether the first row holds names.
    row_labels : bool, optional
        Whether the first column holds labels.
    diagonal : bool, optional
        Whether a triangle includes the diagonal.
    delimiter : str, optional
        The character between fields, or "tab", or "space" for any white space.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then separate thousands.
    missing : sequence of str, optional
        The words or numbers that mark a gap, in place of NA, NaN, "-" and the like. A blank cell is always a gap.
    comment : str, optional
        Lines that start with this are skipped; "" skips none. By default, lines that start with # and are not data.
    skip_rows : int, optional
        The number of lines above the header or the first row. By default, titles are recognised.
    encoding : str, optional
        By default UTF-8 or UTF-16, or failing those Windows-1252.
    sheet : str or int, optional
        Which sheet of a workbook, file of an archive, or matrix or tree of several: its name, or its position from 0.

    Returns
    -------
    Proximity

    Examples
    --------
    >>> import io
    >>> import matagree as ma
    >>> ma.read_proximity(io.StringIO("a b 0.5\\na c 0.25\\nb c 1"))
    Proximity of 3 objects, symmetric
          a    b     c
    a     0  0.5  0.25
    b   0.5    0     1
    c  0.25    1     0
    """
    check_shape_options(directed, triangle)
    check_choice("format", format, (None, "matrix", "pairs", "phylip", "dl"))
    if check_choice("symmetrize", symmetrize, (None, *COMBINATIONS)) and (directed or triangle):
        raise InputError("`symmetrize` combines both halves, so it cannot go with `triangle` or directed=True.")
    directed = None if directed is None else bool(directed)
    names = None if labels is None else as_labels(labels, "`labels`")
    check_distinct(names, "`labels`")
    options = ReadOptions(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        missing=missing,
        comment=comment,
        skip_rows=skip_rows,
        header=header,
        row_labels=row_labels,
        diagonal=diagonal,
        sheet=sheet,
        value_column=value_column,
        fill=fill,
    )
    with open_source(path, options.sheet) as source:
        signature, options = signature_of(source, options, guess=format is None)
        if signature is None:
            asked = ListOptions(names, directed, symmetrize is not None, guessed=format is None)
            parsed = read_layout(source, options, format, asked)
        elif format in (None, "matrix") or isinstance(signature.read, str):
            parsed = _without_sentinels(read_announced(source, signature, options, "matrix"), options)
        else:
            raise source.error(f"it is {signature.description}, so it cannot be read with format={format!r}.")
    if value_column is not None and not parsed.listed:
        warn(f"{source.name} is not read as a list of pairs, so `value_column` has no effect on it.")
    values, n, own = square_of(Unpacked(*parsed[:3]), source.name, by_position=names is not None)
    if n < 2:
        raise source.error("it holds no pair of objects. If it should, check `delimiter` and `format`.")
    question_margin(source, "object", own if names is None else None)
    if symmetrize is not None:
        values = symmetrized(values, symmetrize, source.name)
    elif directed is None and triangle is None:
        directed = parsed.directed or None
        if signature is None and values.ndim == 2 and not parsed.listed:
            question_halves(source, values)
    name = value_column if parsed.listed and isinstance(value_column, str) else None
    name = name if name and name.strip() else file_stem(path, sheet)
    del parsed  # its columns may have been reordered into a copy
    return proximity_of(values, n, choose_labels(own, names, n), source.name, directed, triangle).named(name)


def read_table(
    path: PathLike,
    *,
    label_column: str | None = None,
    text_columns: Sequence[str] | None = None,
    transpose: bool | None = None,
    header: bool | None = None,
    row_labels: bool | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: Sequence[str] | None = None,
    comment: str | None = None,
    skip_rows: int | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Table:
    """Read a table of numbers and text, with a row for each object, from a file.

    The contents tell the format: delimited text, .xlsx, .npy, BIOM, Matrix Market, scikit-bio's ordinations or a
    QIIME 2 .qza, each also compressed.
    Labels stay text, and so do numbers such as 001 when their column is used as categories.

    Parameters
    ----------
    path : str, path or open file
        "-" is standard input.
    label_column : str, optional
        The name of the column that holds the labels, if it is not the first.
    text_columns : sequence of str, optional
        Columns to keep as text, though they look like numbers.
    transpose : bool, optional
        Whether the file holds its objects in columns. By default, if it is a BIOM, MetaPhlAn or "#OTU ID" table.
    header : bool, optional
        Whether the first row holds names.
    row_labels : bool, optional
        Whether the first column holds labels. By default, if it is text without repeats, or has no name or one like
        "id".
    delimiter : str, optional
        The character between fields, or "tab", or "space" for any white space.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then separate thousands.
    missing : sequence of str, optional
        The words or numbers that mark a gap, in place of NA, NaN and the like. A blank cell is always a gap.
    comment : str, optional
        Lines that start with this are skipped; "" skips none. By default, lines that start with # and are not data.
    skip_rows : int, optional
        The number of lines above the header or the first row. By default, titles are recognised.
    encoding : str, optional
        By default UTF-8 or UTF-16, or failing those Windows-1252.
    sheet : str or int, optional
        Which sheet of a workbook, file of an archive, level of mothur's table or block of an ordination: its name, or
        its position from 0.

    Returns
    -------
    Table

    Examples
    --------
    >>> import io
    >>> import matagree as ma
    >>> ma.read_table(io.StringIO("site;pH;use\\n001;5,5;hay\\n002;6,25;pasture"))
    Table of 2 rows and 2 columns
           pH      use
    001   5.5      hay
    002  6.25  pasture
    """
    options = ReadOptions(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        missing=missing,
        comment=comment,
        skip_rows=skip_rows,
        header=header,
        row_labels=row_labels,
        sheet=sheet,
    )
    transpose = None if transpose is None else check_flag("transpose", transpose)
    if label_column is not None and (not isinstance(label_column, str) or options.row_labels is False):
        raise InputError("`label_column` must be a column's name, and cannot go with row_labels=False.")

    def from_records(records: Records) -> Contents:
        return read_grid(source, records, options, label_column, transpose, text_columns)

    with open_source(path, options.sheet) as source:
        if source.is_workbook:
            return table_of(from_records(sheet_records(source, options)), source.name, file_stem(path, sheet))
        signature, options = signature_of(source, options)
        if signature is None:
            contents = with_lines(
                source,
                options.encoding,
                lambda lines: from_records(split_records(source, content(lines, options), options)),
            )
            return table_of(contents, source.name, file_stem(path, sheet))
        parsed = _without_sentinels(read_announced(source, signature, options, "table"), options)
    if label_column is not None or text_columns is not None:
        raise source.error("`label_column` and `text_columns` are for delimited text and workbooks.")
    values, rows, columns = parsed[:3]
    if parsed.turned if transpose is None else transpose:
        values, rows, columns = values.T, columns, rows
    contents = contents_of(values, source.name)
    contents = contents._replace(labels=rows or contents.labels, columns=columns or contents.columns)
    return table_of(contents, source.name, file_stem(path, sheet))


def _without_sentinels(parsed: Parsed, options: ReadOptions) -> Parsed:
    sentinels = Numerals(gaps=options.missing or frozenset()).sentinels
    if sentinels and parsed.values.dtype.kind in "iuf":
        return parsed._replace(values=np.where(np.isin(parsed.values, sentinels), np.nan, parsed.values))
    return parsed
