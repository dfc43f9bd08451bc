"""The formats that announce themselves. A file that starts like one never reaches the guesses for delimited text."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from matagree._data.labels import label_text
from matagree._data.reading.arrays import read_biom, read_matrix_market, read_ordination
from matagree._data.reading.binary import read_hdf5, read_npy
from matagree._data.reading.genetics import (
    CLUSTAL,
    GENEPOP,
    looks_like_paml,
    read_clustal,
    read_genepop,
    read_mega,
    read_paml,
)
from matagree._data.reading.graphml import read_graphml
from matagree._data.reading.newick import NEWICK, read_newick
from matagree._data.reading.nexus import read_nexus
from matagree._data.reading.options import Parsed, ReadOptions
from matagree._data.reading.pajek import read_pajek
from matagree._data.reading.records import HEAD, title_counts
from matagree._data.reading.source import Lines, Source, first_bytes, with_lines

_START = 1 << 15  # characters that a signature may look at


class Signature(NamedTuple):
    description: str
    start: (
        bytes | str | Callable[[str], bool]
    )  # a pattern for the first bytes or the first text, or a test of that text
    read: Callable[[Source, ReadOptions], Parsed] | str  # or, for a format that is refused, the way out
    holds: tuple[str, ...] = ("matrix",)
    under_titles: bool = False  # its start is so unlike delimited text that it counts further down too


_EITHER, _TABLE = ("matrix", "table"), ("table",)
_XML = r"(?s:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^>\[]|\[.*?\])*+>)*+"

SIGNATURES = (
    Signature("a .npy file", rb"\x93NUMPY", read_npy, _EITHER),
    Signature("an HDF5 file", rb"\x89HDF\r\n\x1a\n", read_hdf5, _EITHER),
    Signature("an old or encrypted Excel workbook", rb"\xd0\xcf\x11\xe0", "Save it as .xlsx or CSV"),
    Signature("a pickle, which could run code and is never read", rb"\x80[\x02-\x05]", "Save the data as CSV or .npy"),
    Signature("an R data file", rb"RD[XA][23]\n|X\n\0\0\0", "Write it from R with write.csv(as.matrix(x), file)"),
    Signature("a Parquet or Arrow file", rb"PAR1|ARROW1", "Read it with pandas or Polars and pass the data frame"),
    Signature("a MATLAB file", rb"MATLAB \d", "Read it with scipy.io.loadmat and pass the array"),
    Signature("a PDF document", rb"%PDF-", "Save the data as CSV"),
    Signature("a MEGA file", r"(?i)\s*+#mega(?![\w,;\t.-])", read_mega, under_titles=True),
    Signature("a NEXUS file", r"(?i)\s*+#nexus(?![\w,;\t.-])", read_nexus, under_titles=True),
    Signature(
        "a Pajek file", r"(?i)(?:\s*+%.*+)*+\s*+\*(?:vertices[ \t]++\d|network\b)", read_pajek, under_titles=True
    ),
    Signature("a Matrix Market file", r"(?i)\s*+%++MatrixMarket\s", read_matrix_market, _EITHER, under_titles=True),
    Signature(
        "JSON, the notation of BIOM 1 tables",
        r'(?:\s*+(?://|```).*+)*+\s*+\{\s*+"[^"]*+"\s*+:',
        read_biom,
        _TABLE,
        under_titles=True,
    ),
    Signature("a GraphML file", rf"{_XML}<(?:\w+:)?graphml\b", read_graphml),
    Signature("a Newick tree", NEWICK, read_newick),
    Signature("an ordination", r"\s*+Eigvals[\t ]++\d++[\t ]*+\n", read_ordination, _TABLE),
    Signature("a Genepop .MIG file", GENEPOP, read_genepop),
    Signature("a Clustal identity matrix", CLUSTAL, read_clustal),
    Signature("a PAML rate file", looks_like_paml, read_paml, under_titles=True),
    Signature("a GEXF network", rf"{_XML}<gexf\b", "Export it from Gephi as GraphML, or as a CSV of edges"),
    Signature(
        "a GML network",
        r"(?:\s*+(?:Creator |Version |#).*+)*+\s*+graph\s*+\[",
        "Save it as GraphML, as networkx.write_graphml(networkx.read_gml(path), file) does",
    ),
    Signature(
        "an edge list with networkx's dictionaries",
        r"(?:\s*+#.*+)*+\s*+[^\s,]++[ \t,][^\s,]++[ \t,]\{(?:'.*)?\}\n",
        "Write it with networkx.write_weighted_edgelist or write_graphml",
    ),
    Signature("a FASTA file of sequences", r"\s*+>.*+\n[A-Za-z*-]{20,}+\n", "Compute their distances first"),
    Signature("a document or a web page, not a table", r"(?i)\s*+<(?:!doctype|html|\?xml)", "Save the data as CSV"),
)


def signature_of(source: Source, options: ReadOptions, guess: bool = True) -> tuple[Signature | None, ReadOptions]:
    """The first signature that fits, and the options to read it with. With `guess`, they pass over titles above it."""
    if source.is_workbook:
        return None, options
    with source.unpacking():
        raw = first_bytes(source, 64)
    for signature in SIGNATURES:
        if isinstance(signature.start, bytes) and re.match(signature.start, raw):
            return signature, options
    text = with_lines(source, options.encoding, lambda lines: _start(lines, options))
    for signature in SIGNATURES:
        if _fits(signature, text):
            return signature, options
    if guess and options.skip_rows is None:
        lines = text.split("\n", HEAD)
        for skipped in title_counts(lines):
            rest = "\n".join(lines[skipped:])
            if re.match(r"#\w+[ \t]+\S", rest.lstrip()):  # a comment, such as "#mega data from 2020"
                continue
            for signature in SIGNATURES:
                if signature.under_titles and _fits(signature, rest):
                    return signature, replace(options, skip_rows=skipped)
    return None, options


def _fits(signature: Signature, text: str) -> bool:
    start = signature.start
    return not isinstance(start, bytes) and bool(re.match(start, text) if isinstance(start, str) else start(text))


def _start(lines: Lines, options: ReadOptions) -> str:
    start = ""
    for _, text in islice(lines, options.skip_rows, None):
        start += text[:_START] + "\n"
        if len(start) >= _START:
            break
    return start


def read_announced(source: Source, signature: Signature, options: ReadOptions, wanted: str) -> Parsed:
    """The file's "matrix" or "table"."""
    if isinstance(signature.read, str):
        raise source.error(f"it is {signature.description}. {signature.read}.")
    if wanted not in signature.holds:
        way_out = (
            "`read_table` and `distances`" if wanted == "matrix" else "`read_proximity`, and `pcoa` for coordinates"
        )
        raise source.error(f"it is {signature.description}, so it holds no {wanted}. Use {way_out}.")
    parsed = signature.read(source, options)
    rows, columns = (names and tuple(map(label_text, names)) for names in (parsed.rows, parsed.columns))
    return parsed._replace(rows=rows, columns=columns)
