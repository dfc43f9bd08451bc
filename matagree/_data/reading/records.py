"""Splits lines into records and fields: delimiters, quotes, padding, blank rows and comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from matagree._data.reading.numerals import PADDING, looks_grouped, looks_numeric
from matagree._data.reading.options import ReadOptions
from matagree._data.reading.source import Lines, Source

HEAD = 40  # records that the guesses look at
MAX_FIELDS = 2_000_000  # on one line
MAX_SKIPPED = 2_000_000  # blank and comment lines; a spreadsheet has about a million rows


_DELIMITERS = "\t;|, "  # in order of preference
_FOR_NUMBERS = 100  # votes
_QUOTED = r'"((?:[^"\\]|\\.|"")*+)"'
_WORD = re.compile(rf"{_QUOTED}(?!\S)|(\S+)")
_LONG = 1000  # characters, from which a line is split only on demand


class Record:
    """One row of a file. A long one keeps its `text`, so that its numbers can be parsed without splitting it."""

    __slots__ = ("_delimiter", "_fields", "line", "text")

    def __init__(self, line: int, fields: list[str] | None, text: str = "", delimiter: str = " ") -> None:
        self.line, self._fields, self.text, self._delimiter = line, fields, text, delimiter

    @property
    def fields(self) -> list[str]:
        if self._fields is None:
            self._fields = split(self.text, self._delimiter)
        return self._fields

    @property
    def filled(self) -> list[str]:
        return [field for field in self.fields if field]

    def peel_label(self) -> tuple[str, str] | None:
        """The first field and the rest of the line, if the line is long and has no quotes in that rest."""
        if not self.text:
            return None
        text = self.text.lstrip() if self._delimiter == " " else self.text
        gap = re.compile(r"\s" if self._delimiter == " " else re.escape(self._delimiter)).search(
            text, text.rfind('"') + 1
        )
        first = [] if gap is None else split(text[: gap.start()], self._delimiter)
        return (first[0], text[gap.end() :]) if gap is not None and len(first) == 1 else None


@dataclass(frozen=True)
class Records:
    """A file's records without the blank ones: the first few, and the rest, which can be read once."""

    head: list[Record]
    rest: Iterator[Record]
    delimiter: str | None  # None for a workbook

    def __iter__(self) -> Iterator[Record]:
        return chain(self.head, self.rest)

    def cells(self) -> Iterator[tuple[int, int, str]]:
        """(line, column, text) of some cells that may be numbers."""
        for record in self.head:
            yield from (
                (record.line, at + 1, text)
                for at, text in enumerate(record.fields[:200])
                if at or len(record.fields) == 1
            )


def split(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        return text.split() if delimiter == " " else [field.strip(PADDING) for field in text.split(delimiter)]
    if delimiter == " ":
        return [bare or re.sub(r'\\"|""', '"', quoted).strip(PADDING) for quoted, bare in _WORD.findall(text)]
    return _split_quoted([text], delimiter)


def _split_quoted(lines: Iterable[str], delimiter: str) -> list[str]:
    return [field.strip(PADDING) for field in next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))]


def content(lines: Lines, options: ReadOptions) -> Lines:
    """The lines without those that `skip_rows` and `comment` rule out."""
    lines = islice(lines, options.skip_rows, None)
    return (line for line in lines if not line[1].lstrip().startswith(options.comment)) if options.comment else lines


def meaningful(source: Source, lines: Lines, options: ReadOptions) -> Lines:
    """The lines that are neither blank nor comments, for formats in which no other line starts with #."""
    skipped = 0
    for number, text in lines:
        stripped = text.lstrip(PADDING)
        if stripped and not (options.comment is None and re.match(r"#+(\s|$)", stripped)):
            yield number, text
        else:
            skipped = _one_more(source, skipped, number)


def _one_more(source: Source, skipped: int, line: int) -> int:
    if skipped >= MAX_SKIPPED:
        raise source.error(f"there are more than {MAX_SKIPPED:,} blank or comment lines, which is the limit.", line)
    return skipped + 1


def first_lines(source: Source, lines: Lines) -> tuple[list[tuple[int, str]], Lines]:
    """The first lines that are neither blank nor start with #, and all the lines again."""
    seen, found, skipped = [], [], 0
    for number, text in lines:
        stripped = text.lstrip(PADDING)
        if stripped:
            seen.append((number, text))
        if stripped and stripped[0] != "#":
            found.append((number, text))
        else:
            skipped = _one_more(source, skipped, number)
        if (len(found) >= HEAD and sum(text.count('"') for _, text in found) % 2 == 0) or len(found) > 2 * HEAD:
            break
    return found or seen[:HEAD], chain(seen, lines)


def title_counts(texts: list[str]) -> Iterator[int]:
    """How many of these lines may be titles above a format's own first line: each is blank, or words but no columns."""
    for count, text in enumerate(texts[: min(HEAD, len(texts) - 1)], 1):
        title = text.strip(PADDING)
        if title and title[0] not in "#%" and ("\t" in title or not re.search(r"[^\W\d_]{2}", title)):
            return
        yield count


def split_records(source: Source, lines: Lines, options: ReadOptions) -> Records:
    """The records of delimited text."""
    first, lines = first_lines(source, lines)
    declared = re.fullmatch(r'"?sep=([^\w"])"?[,;]*', first[0][1]) if first else None  # Excel's hint
    if declared:
        lines = (line for line in lines if line[0] != first[0][0])
    delimiter = options.delimiter or (declared[1] if declared else _guess_delimiter([text for _, text in first]))
    return gather_records(source, _split_lines(source, lines, delimiter), options, delimiter)


def _count_fields(text: str, delimiter: str) -> int:
    return len(text.split(None, MAX_FIELDS)) if delimiter == " " else text.count(delimiter) + 1


def _split_lines(source: Source, lines: Lines, delimiter: str) -> Iterator[Record]:
    def continued(number: int, text: str) -> Iterator[str]:
        yield text + "\n"
        yield from (more + "\n" for _, more in islice(lines, 100))
        raise source.error("a quotation mark is opened and never closed. Close or remove it.", number)

    for number, text in lines:
        if len(text) > MAX_FIELDS and _count_fields(text, delimiter) > MAX_FIELDS:
            raise source.error(f"the line is past the limit of {MAX_FIELDS:,} fields.", number)
        if delimiter != " " and '\\"' in text:
            text = _with_doubled_quotes(text, delimiter)
        quotes = text.count('"') if '"' in text else 0
        try:
            if quotes % 2 and delimiter != " ":
                yield Record(number, _split_quoted(continued(number, text), delimiter))
            elif len(text) >= _LONG and quotes <= 2 and text[0] != "#" and len(text.partition(delimiter)[0]) < _LONG:
                yield Record(number, None if '"' not in text[_LONG:] else split(text, delimiter), text, delimiter)
            else:
                yield Record(number, split(text, delimiter))
        except csv.Error as error:
            raise source.error(f"the quotation marks cannot be followed ({error}).", number) from None


def _with_doubled_quotes(text: str, delimiter: str) -> str:
    """R's write.table escapes a quotation mark with a backslash, where CSV doubles it."""
    mark = re.escape(delimiter)

    def fits(inside: str) -> bool:
        field = rf'(?: *+"(?:{inside})*+" *+|[^"{mark}]*+)'
        return re.fullmatch(rf"{field}(?:{mark}{field})*+", text) is not None

    return text.replace('\\"', '""') if not fits('[^"]|""') and fits(r'\\"|[^"]') else text


def _guess_delimiter(lines: list[str]) -> str:
    """Each line votes. Lines of numbers count most, and spaces between words, as in a title, least."""
    bare = [re.sub(r'"[^"]*"', '""', line[:2000]).strip(PADDING) for line in lines]
    votes: Counter[str] = Counter()
    for line in bare:
        delimiter, digits = _best_delimiter(line)
        if delimiter == " ":
            votes[delimiter] += _FOR_NUMBERS if digits and looks_numeric(line.split()[-1]) else 1
        else:
            votes[delimiter] += _FOR_NUMBERS if digits else _FOR_NUMBERS // 3
    best = max(_DELIMITERS, key=votes.__getitem__)
    if best == " " and votes[best] < _FOR_NUMBERS and len({len(line.split()) for line in bare[1:]}) > 1:
        return "\t"  # one column of names, some with spaces
    return best


def _best_delimiter(line: str) -> tuple[str, int]:
    """A tab, or else the delimiter that leaves most of the line as numbers; and how many characters those have."""
    scores: dict[str, tuple[int, int]] = {}
    for delimiter in _DELIMITERS:
        fields = [field.strip() for field in line.split(None if delimiter == " " else delimiter)]
        numbers = [
            field
            for field in fields
            if (looks_numeric(field) or (delimiter != " " and looks_grouped(field))) and field[-1] != ","
        ]
        if len(fields) > 1 and (delimiter != " " or len(numbers) > 1 or not scores):
            scores[delimiter] = sum(map(len, numbers)), 0 if delimiter == " " else len(fields)
    best = "\t" if "\t" in scores else max(scores, key=scores.__getitem__, default="")
    return best, scores[best][0] if best else 0


def gather_records(source: Source, records: Iterator[Record], options: ReadOptions, delimiter: str | None) -> Records:
    """Leave out blank records and comments. A line that starts with # is data if it is shaped like its neighbours."""
    kept = _not_blank(source, records)
    head: list[Record] = []
    plain = 0
    for record in kept:
        head.append(record)
        plain += not _is_hashed(record)
        if plain >= HEAD or len(head) > MAX_SKIPPED // 10:
            break
    if options.comment is None:
        widths = {len(record.fields) for record in [r for r in head if not _is_hashed(r)][-HEAD // 2 :] or head}
        names = {
            field for record in head[:HEAD] if not _is_hashed(record) for field in record.fields[1:] if field[:1] == "#"
        }

        def is_data(record: Record) -> bool:
            if not _is_hashed(record) or record.fields[0] in names or record.fields[0].startswith("#q2:"):
                return True
            return len(record.fields) in widths and len(record.filled) > 1 and not _is_spaced(record, delimiter)

        head = _with_commented_header(head, [record for record in head if is_data(record)], delimiter)
        kept = filter(is_data, kept)
    if not head:
        raise source.error("it is empty, or has nothing but comments.")
    return Records(head, kept, delimiter)


def _not_blank(source: Source, records: Iterator[Record]) -> Iterator[Record]:
    skipped = 0
    for record in records:
        blank = not (record.text[:1].isalnum() or '"' in record.text[:1] or any(record.fields))
        if blank or _is_hashed(record):
            skipped = _one_more(source, skipped, record.line)
        if not blank:
            yield record


def _is_hashed(record: Record) -> bool:
    return not record.text and record.fields[0][:1] == "#" and record.fields[0] != "#N/A"


def _is_spaced(record: Record, delimiter: str | None) -> bool:
    """Whether it starts like prose, "# so", and not like a name, "#SampleID"."""
    first = record.fields[0]
    return re.match(r"#+\s|##", first) is not None or (first == "#" and delimiter == " ")


def _with_commented_header(head: list[Record], data: list[Record], delimiter: str | None) -> list[Record]:
    """`numpy.savetxt` writes its header as a comment. Between spaces, that cannot be told from prose."""
    if data and data[0] is not head[0] and delimiter != " " and all(map(looks_numeric, data[0].fields)):
        above = head[head.index(data[0]) - 1]
        if len(above.filled) == len(data[0].fields) > 2 and not any(" " in name for name in above.fields[1:]):
            return [Record(above.line, [above.fields[0].lstrip("# "), *above.fields[1:]]), *data]
    return data
