"""Guesses the layout of a matrix in a workbook, or in text that does not announce its format."""

import re

from matagree._data.reading.conventions import settle_minus_one, without_minus_one, without_node_numbers
from matagree._data.reading.excel import sheet_records
from matagree._data.reading.names import plain_names
from matagree._data.reading.numerals import numerals_of
from matagree._data.reading.options import Parsed, ReadOptions
from matagree._data.reading.pair_columns import find_columns
from matagree._data.reading.pairs import ListOptions, read_pairs
from matagree._data.reading.phylip import looks_like_phylip, read_phylip
from matagree._data.reading.records import Records, content, first_lines, split_records, title_counts
from matagree._data.reading.source import Lines, Source, with_lines
from matagree._data.reading.square import is_numbered_vector, read_square
from matagree._data.reading.ucinet import looks_like_dl, read_dl


def read_layout(source: Source, options: ReadOptions, format: str | None, asked: ListOptions) -> Parsed:
    def from_records(records: Records) -> Parsed:
        numerals = numerals_of(source, options, records.delimiter, records.cells(), logical=True)
        may_be_list = format == "pairs" or (format is None and not is_numbered_vector(records, options))
        if may_be_list and (columns := find_columns(source, records, numerals, options, certain=format == "pairs")):
            parsed = read_pairs(source, records, columns, numerals, options, asked)
            return settle_minus_one(source, parsed, options, is_bare_list=not columns.has_header)
        parsed = without_node_numbers(
            source, _with_plain_names(read_square(source, records, numerals, options)), options
        )
        return settle_minus_one(source, parsed, options, is_bare_list=False)

    def from_lines(lines: Lines) -> Parsed:
        head, lines = first_lines(source, content(lines, options))
        texts = [text for _, text in head]
        if format == "dl" or (format is None and looks_like_dl(texts)):
            return _with_plain_names(read_dl(source, lines, options))
        for skipped in title_counts(texts) if format is None and options.skip_rows is None else ():
            if looks_like_dl(texts[skipped:]) and re.search("[=:]", "".join(texts[skipped:])):  # not just labels
                below = (line for line in lines if line[0] >= head[skipped][0])
                return _with_plain_names(read_dl(source, below, options))
        if format == "phylip" or (format is None and looks_like_phylip(texts)):
            return without_minus_one(source, _with_plain_names(read_phylip(source, lines, options)), options, "PHYLIP")
        return from_records(split_records(source, lines, options))

    if not source.is_workbook:
        return with_lines(source, options.encoding, from_lines)
    if format in ("phylip", "dl"):
        raise source.error(f"it is a workbook, so it cannot be read with format={format!r}.")
    return from_records(sheet_records(source, options))


def _with_plain_names(parsed: Parsed) -> Parsed:
    rows, columns = (names and plain_names(names) for names in (parsed.rows, parsed.columns))
    return parsed._replace(rows=rows, columns=columns)
