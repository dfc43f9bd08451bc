"""Finds the title, the header and the notes of a table's file, and sorts its cells into columns."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from matagree._data.labels import is_distinct, is_made_up, position_labels
from matagree._data.limits import check_room
from matagree._data.reading.dialects import ColumnRule, Dialect, genalex, mothur_shared, plink, qiime_metadata
from matagree._data.reading.names import plain_names
from matagree._data.reading.numerals import Numerals, looks_grouped, looks_numeric
from matagree._data.reading.options import ReadOptions
from matagree._data.reading.records import HEAD, Record, Records
from matagree._data.reading.source import Source
from matagree._typing import Labels

# Names of columns that hold labels for certain, and of those that do if they have no repeats.
IDENTIFIER = re.compile(r"(?i:#?(sample|feature|otu|asv|subject|row|object)?[ _.-]?(id|name)|row\.?names)")
UNIT = re.compile(
    r"(?i:#.*|(.*[ _.-])?id|label|sample|site|plot|station|subject|participant|individual|specimen|object|item|case|"
    r"species|taxon|gene|index|no\.?|nr\.?)|.*[a-z]I[Dd]"
)
_BYTES_A_CELL = 16  # as a number, beside its text, which is held already
_PLAIN = Numerals()


@dataclass
class FileCells:
    """The cells by column, each with its place in the file."""

    lines: list[int]
    places: list[int]
    columns: list[Sequence[str]]
    names: list[str] | None = None
    label_column: str | None = None  # where a program's own layout has it
    rules: Mapping[str, ColumnRule] = field(default_factory=dict)

    def pop(self, at: int) -> tuple[int, Sequence[str]]:
        if self.names is not None:
            del self.names[at]
        return self.places.pop(at), self.columns.pop(at)


def is_word(cell: str) -> bool:
    """Neither a gap nor a number, with either decimal mark."""
    return _PLAIN.value(cell) is None and not (looks_numeric(cell) or looks_grouped(cell))


def is_text(column: Sequence[str]) -> bool:
    return 2 * sum(map(is_word, column[:HEAD])) > sum(map(bool, column[:HEAD]))


def _dialect_of(source: Source, records: Records, options: ReadOptions, label_column: str | None) -> Dialect:
    body = _all_records(source, records)
    if found := genalex(source, body, options):
        return found
    body = _without_title_and_notes(body, options)
    found = (
        None
        if label_column not in (None, "Group", "IID")
        else mothur_shared(source, body, options) or plink(body, options)
    )
    return found or qiime_metadata(source, body, records.delimiter, options) or Dialect(body)


def grid_of(source: Source, records: Records, options: ReadOptions, label_column: str | None) -> FileCells:
    dialect = _dialect_of(source, records, options, label_column)
    top, *body = dialect.records
    header = options.header if dialect.header is None else dialect.header
    lengths = Counter(len(record.fields) for record in body or [top])
    width = max(lengths, key=lambda length: (lengths[length], length == len(top.fields)))
    # R's write.table gives the labels no name.
    short = header is not False and len(top.fields) == width - 1
    short = short and any(any(record.fields[width - 1 :]) for record in body)
    if short and width == 2 and records.delimiter == "," and options.delimiter is None and _may_be_decimals(body):
        raise source.error(
            'the comma may be a decimal mark or follow a label. Pass delimiter=";" or delimiter=",".', body[0].line
        )
    first = [""] * short + top.fields
    needed = min(width, max(at + 1 for at, cell in enumerate(first) if cell))
    rows = [_fit_fields(source, top.line, first, width, needed)]
    rows += (_fit_fields(source, record.line, record.fields, width, needed) for record in body)
    columns = {place: column for place, column in enumerate(zip(*rows, strict=True), 1) if any(column)}
    lines = [top.line, *(record.line for record in body)]
    grid = FileCells(lines, list(columns), list(columns.values()), None, dialect.label_column, dialect.rules or {})
    if not (short or (_has_header(source, grid) if header is None else header)):
        return grid

    grid.names, grid.columns = [column[0] for column in grid.columns], [column[1:] for column in grid.columns]
    corner = not grid.names[0]
    grid.names[corner:] = plain_names(grid.names[corner:])
    del grid.lines[0]
    if not grid.lines:
        raise source.error("it has a header, but no rows.", top.line)
    if "" in grid.names[1:]:
        place = grid.places[grid.names.index("", 1)]
        raise source.error("this column has no name. Name it, or check `skip_rows` and `header`.", top.line, place)
    return grid


def _may_be_decimals(body: list[Record]) -> bool:
    """One column with decimal commas has no delimiter to show, and splits like R's rows under their numbers."""
    is_counted = is_made_up(tuple(record.fields[0] for record in body))
    return not is_counted and all(looks_numeric(",".join(record.fields)) for record in body)


def _fit_fields(source: Source, line: int, fields: list[str], width: int, needed: int) -> list[str]:
    if len(fields) == width:
        return fields
    if any(fields[width:]) or len(fields) < needed:
        raise source.error(
            f"this line has {len(fields):,} fields, and most have {width:,}. Check it for a stray or missing "
            "delimiter; `skip_rows` passes over lines above the table.",
            line,
        )
    return (fields + [""] * width)[:width]


def _all_records(source: Source, records: Records) -> list[Record]:
    body, cells = [], 0
    for record in records:
        body.append(record)
        cells += len(record.fields) + 3
        if len(body) % 100 == 0 or len(record.fields) > 1000:
            check_room(f"{source.name}, up to line {record.line:,},", len(body), cells // len(body), _BYTES_A_CELL)
    return body


def _without_title_and_notes(body: list[Record], options: ReadOptions) -> list[Record]:
    counts = sorted(len(record.filled) for record in body[:HEAD])
    usual = counts[len(counts) // 2 if len(counts) > 8 else -1]
    while len(body) > 2 and len(body[-1].filled) == 1 < usual and body[-1].line > body[-2].line + 1:
        body.pop()
    start = 0
    while options.skip_rows is None and start + 1 < min(HEAD, len(body)) and _is_title(body[start : start + 5], usual):
        start += 1
    return body[start:]


def _is_title(records: list[Record], usual: int) -> bool:
    """Whether the first record is narrower than a header can be, or stands above a better one."""
    record, following, *later = records
    filled, set_off = record.filled, following.line > record.line + 1
    if not any(map(is_word, filled)) or following.fields[0].startswith("#q2:"):
        return False
    if IDENTIFIER.fullmatch(record.fields[0]) and len(filled) >= usual:
        return False
    if later and later[0].fields[0].startswith("#q2:") and IDENTIFIER.fullmatch(following.fields[0]):
        return True
    if len(filled) < usual - 1:
        row_with_gaps = len(record.fields) >= usual and not all(map(is_word, filled))
        return set_off or all(map(is_word, following.filled[1:])) or (len(filled) <= 2 and not row_with_gaps)
    is_header = len(following.filled) >= max(2, usual - 1) and all(map(is_word, following.filled))
    numbers_below = any(looks_numeric(cell) for row in later for cell in row.filled[1:])
    return is_header and numbers_below and (set_off or len(filled) < len(following.filled))


def _has_header(source: Source, grid: FileCells) -> bool:
    top, below = [column[0] for column in grid.columns], [column[1:1000] for column in grid.columns]
    numeric = [at for at, column in enumerate(below) if not is_text(column)]
    if any(is_word(top[at]) for at in numeric) or UNIT.fullmatch(top[0]) or IDENTIFIER.fullmatch(top[0]):
        return True
    if not top[0] and all(top[1:]) and is_distinct(below[0]):
        return True
    verdict = _among_numbers(top, below, numeric) if numeric else _among_words(top, below)
    if verdict is None:
        raise source.error("this may be a header or the first object. Pass header=True or header=False.", grid.lines[0])
    return verdict


def _among_words(top: list[str], below: list[Sequence[str]]) -> bool | None:
    """A table of text has a header, unless its first row is like the others."""
    recurs = [
        name in column for name, column in zip(top, below, strict=True) if name in column or not is_distinct(column)
    ]
    if 2 * sum(recurs) < len(recurs) or not recurs:
        return True
    return False if all(recurs) else None


def _among_numbers(top: list[str], below: list[Sequence[str]], numeric: list[int]) -> bool | None:
    """Whether numbers at the top of numeric columns are their names, such as years."""
    words = sorted(set(range(len(top))) - set(numeric))
    names = tuple(top[at] for at in numeric)
    if len(words) > 1 and not any(top[at] for at in words) and names == position_labels(len(names)):
        return True  # pandas' default names, beside an index of several levels
    if not is_distinct(top) or not all(top) or any(top[at] in below[at] for at in words):
        return False
    cells = [cell for at in numeric for cell in below[at][:HEAD]]
    fractions_below = 2 * sum(map(str.isdecimal, cells)) < len(cells)
    stands_apart = _stands_apart(names, [below[at] for at in numeric])
    if not words and len(names) > 1 and names == position_labels(len(names)):  # pandas' default names
        is_doubtful = min(len(names), len(below[0])) > 2 and not _counts_as_data(names, below)
        return None if is_doubtful and not fractions_below else fractions_below
    if not words:
        return None if stands_apart else False
    shapes = {re.sub(r"\d+", "0", label) for label in below[words[0]]}
    if len(shapes) == 1:  # such as s1, s2, s3
        return re.sub(r"\d+", "0", top[words[0]]) not in shapes
    if not all(map(str.isdecimal, names)):
        return None if stands_apart else False
    return True if fractions_below and len(numeric) > 2 else None


def _counts_as_data(top: Labels, below: list[Sequence[str]]) -> bool:
    """Whether 0, 1, 2, ... is one of several rankings, the edge of a symmetric matrix, or the start of a count."""
    second = tuple(cell for column in below for cell in column[:1])
    return set(second) == set(top) or tuple(below[0]) == top[1:] or top + second == position_labels(2 * len(top))


def _stands_apart(top: Sequence[str], below: list[Sequence[str]]) -> bool:
    """Whether the numbers rise or fall, as years and wavelengths do, and each lies far from those under it."""
    first, *rest = (_PLAIN.values([cell.replace(",", ".") for cell in cells])[0] for cells in (top, *below[:HEAD]))
    if len(first) < 3 or len(rest[0]) < 3 or not ((first[1:] > first[:-1]).all() or (first[1:] < first[:-1]).all()):
        return False
    ranges = ((float(np.fmin.reduce(column)), float(np.fmax.reduce(column))) for column in rest)
    return all(
        max(low - value, value - high) > high - low for value, (low, high) in zip(first.tolist(), ranges, strict=False)
    )
