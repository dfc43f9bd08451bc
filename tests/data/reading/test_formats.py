"""Formats that announce themselves: their variants, what their own libraries write, their faults and their limits."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import squareform
from support.matrix_files import assert_matrix, qza, read, tarred

import matagree as ma
from matagree._data.reading import newick, source, words

NAN = np.nan
FOUR = squareform([1, 2, 3, 4, 5, 6])
MEGA = "#mega\n!Title t;\n!Format DataType=Distance {};\n#a\n#b\n#c\n#d\n{}\n"
NEXUS = "#NEXUS\nBEGIN TAXA; TAXLABELS a b c d; END;\nBEGIN DISTANCES;\nFORMAT {};\nMATRIX\n{}\n;\nEND;"
PAJEK = '*Vertices 3\n1 "a"\n2 b 0.1 0.2\n3 "c"\n'
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n"
GRAPHML = '<graphml>{}<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>{}</graph></graphml>'


@pytest.mark.parametrize(
    "text",
    [
        MEGA.format("", "1 2 3\n4 5\n6"),
        MEGA.format("DataFormat=LowerLeft", "1 2 4 3 5 6"),
        MEGA.format("DataFormat = upperright NTaxa=4", "1\n2\n3\n4\n5\n6"),
        MEGA.format("", "[1] [0.1][0.2]\n[2] 1 [0.1]\n[3] 2 4\n[4] 3 5 6\n\nTable. Estimates of divergence"),
        MEGA.format("", "1\n2 4\n3 5 6").replace("#a", "#a_{group=wet}").replace("#b", "#b{dry}"),
        "#MEGA\nTITLE: the first version's form\n#a\n#b\n#c\n#d\n1 2 3\n4 5\n6",
        NEXUS.format("", "a 0\nb 1 0\nc 2 4 0\nd 3 5 6 0"),
        NEXUS.format("NO DIAGONAL LABELS = LEFT", "A B 1 [a [nested; one] 'remark] C 2 4 4 3 5 6"),
        NEXUS.format("triangle=upper nodiagonal nolabels", "1 2 3 4 5 6"),
        NEXUS.format("labels=no diagonal triangle=both", "0 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0"),
        NEXUS.format("interleave", "a 0\nb 1 0\nc 2 4\nd 3 5\n\nc 0\nd 6 0"),
        NEXUS.format("interleave triangle=upper nodiagonal", "a 1\nb\n\na 2 3\nb 4 5\nc 6\nd"),
    ],
)
def test_mega_and_nexus(text):
    assert_matrix(read(text), FOUR, "abcd")


PAML = "".join(" ".join(map(str, range(2, row + 2))) + "\n" for row in range(1, 20)) + "\n" + "0.05 " * 20 + "\n"
TITLED = {
    "mega": (MEGA.format("", "1\n2 4\n3 5 6"), "proximity"),
    "nexus": (NEXUS.format("", "a 0\nb 1 0\nc 2 4 0\nd 3 5 6 0"), "proximity"),
    "pajek": (PAJEK + "*Matrix\n0 1 2\n3 0 4\n5 6 0\n", "proximity"),
    "market": (MARKET + "4 4 4\n2 1 1.5\n3 1 2.5\n3 2 3.5\n4 3 4.5\n", "proximity"),
    "market table": (MARKET + "4 4 3\n2 1 1.5\n3 1 2.5\n3 2 3.5\n", "table"),
    "dl": ("DL\nn=3\nformat=fullmatrix\nlabels:\nx,y,z\ndata:\n0 1 2\n3 0 4\n5 6 0\n", "proximity"),
    "paml": (PAML, "proximity"),
    "biom": ((Path(__file__).with_name("files") / "biom1.biom").read_text(), "table"),
    "qiime": ("sample-id\tregion\n#q2:types\tcategorical\np\tNA\nq\tEU\nr\tNA\n", "table"),
}


@pytest.mark.parametrize("title", ["My data\n", "# 2020\n", "Survey of 2020, second try\n\n# by site\n"])
@pytest.mark.parametrize("name", TITLED)
def test_a_title_does_not_hide_the_format(name, title):
    text, reader = TITLED[name]
    assert_frame_equal(read(title + text, reader).to_frame(), read(text, reader).to_frame())


def test_a_comment_or_a_label_is_not_a_formats_start():
    assert_matrix(read("# notes\n#mega gave these\n,a,b\na,0,1\nb,1,0\n"), [[0, 1], [1, 0]], "ab")
    assert_matrix(read("My data\n n dl\nn 0 1\ndl 1 0\n"), [[0, 1], [1, 0]], ["n", "dl"])
    assert_matrix(read("My data\n dl n\ndl 0 1\nn 1 0\n"), [[0, 1], [1, 0]], ["dl", "n"])


def test_their_words_for_a_gap():
    expected = np.where(FOUR == 4, NAN, FOUR)
    assert_matrix(read(MEGA.format("", "1\n2 n/c\n3 5 6")), expected, "abcd")
    assert_matrix(read(NEXUS.format("missing=x nodiagonal", "a b 1 c 2 x d 3 5 6")), expected, "abcd")


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("((a:1,b:2):3,c:4);", "abc"),
        ("[&R] ((a:1,\n b : 2e0)0.95/100:1[&&NHX:S=x],c[&x={1,2}]:6)root:9;\n", "abc"),
        ("(((a:1,b:2):3,c:4));", "abc"),
        ("('a (1); [x]':1,'it''s':2,5'_UTR:7);", ["a (1); [x]", "it's", "5'_UTR"]),
        ("(:1,:2,:7);", None),
        ("#NEXUS\nbegin trees; translate 1 a, 2 'b', 3 c; tree * t [&x=1] = [&U] (1:1,2:2,3:7); end;", "abc"),
        ("#nexus\nbegin taxa; taxlabels a b c; end; begin trees; tree t=(1:1,b:2,3:7); end;", "abc"),
        (qza("tree.nwk", b"(a:1,b:2,c:7);"), "abc"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_trees(text, labels):
    assert_matrix(read(text), squareform([3, 8, 9]), labels)


def test_a_ladder_of_ten_thousand_tips():
    n = 10_000
    found = read("(" * (n - 1) + "t0:1" + "".join(f",t{k}:1):1" for k in range(1, n)) + ";")
    tips = np.array([1, 2, 77, 5000, n - 1])
    assert len(found) == n
    assert_matrix(found.select(tips), np.abs(tips - tips[:, None]) + 2, [f"t{k}" for k in tips])


def test_trees_and_ordinations_as_scikit_bio_has_them():
    skbio = pytest.importorskip("skbio")
    distances = ma.distances(np.random.default_rng(0).random((12, 3))).values
    matrix = skbio.DistanceMatrix(distances, [f"s{k}" for k in range(12)])
    tree, ordination = skbio.tree.nj(matrix), skbio.stats.ordination.pcoa(matrix, dimensions=3)
    expected = tree.cophenet()
    assert_allclose(read(str(tree)).select(list(expected.ids)).values, expected.data, rtol=1e-12)
    ordination.write(text := io.StringIO())
    found = read(qza("ordination.txt", text.getvalue().encode()), "table")
    assert found.labels == matrix.ids
    assert_array_equal(found.values, ordination.samples)


def test_blocks_of_an_ordination():
    text = "Eigvals\t1\n0.5\n\nSpecies\t2\t1\nx\t1\ny\t2\n\nSite\t2\t1\na b\t3\nSite\t4\n\nBiplot\t1\t2\n5\t6\n"
    for sheet, labels, values in ((None, ("a b", "Site"), [3, 4]), ("Species", ("x", "y"), [1, 2]), (2, None, [5, 6])):
        found = read(text, "table", sheet=sheet)
        assert (found.labels, found.values.ravel().tolist()) == (labels, values)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("library", ["networkx", "igraph"])
def test_networks_as_their_libraries_write_them(library, directed, tmp_path):
    module, rng = pytest.importorskip(library), np.random.default_rng(0)
    values = rng.integers(1, 40, (7, 7)) / 4 * (rng.random((7, 7)) < 0.4) * (1 - np.eye(7))
    values = values if directed else np.triu(values) + np.triu(values).T
    values[6] = values[:, 6] = 0
    labels = ["Ann Lee", "Zo\u00e9", "a<b", "4", "e", "f", "loner"]
    paths = [str(tmp_path / "pajek"), str(tmp_path / "graphml")]
    if library == "networkx":
        graph = module.from_numpy_array(values, create_using=module.DiGraph if directed else module.Graph)
        graph = module.relabel_nodes(graph, dict(enumerate(labels)))
        module.write_pajek(graph, paths[0])
        module.write_graphml(graph, paths[1])
    else:
        graph = module.Graph.Weighted_Adjacency(values.tolist(), mode="directed" if directed else "undirected")
        graph.vs["name"] = graph.vs["id"] = labels
        graph.write_pajek(paths[0])
        graph.write_graphml(paths[1])
    for path in paths:
        assert_matrix(found := ma.read_proximity(path), values, labels)
        assert found.directed == directed


def test_pajek_lists_relations_and_projects():
    mixed = [[0, 1, 1], [0, 0, 2], [0, 2, 0]]
    assert_matrix(read(PAJEK + '*Arcslist\n1 2 3\n*Edges\n% remark\n2 3 2 c Blue l "x y"'), mixed, "abc")
    assert_matrix(read("*vertices 3\n*arcs\n*edges\n1 2 c Red", fill=7), squareform([1, 7, 7]), None)
    relations = PAJEK + '*Arcs :1 "likes"\n1 2\n*Edges :2 "kin"\n2 3 5'
    project = f"*Network one\n{PAJEK}*Arcs\n1 2\n*Partition p\n*Vertices 3\n1\n1\n2\n*Network kin\n{PAJEK}*Edges\n2 3 5"
    for text in (relations, project):
        with pytest.raises(ma.InputError, match=r"2 networks.*'kin'.*`sheet`"):
            read(text)
        assert_matrix(read(text, sheet="kin"), squareform([0, 0, 5]), "abc")


def test_graphml_attributes():
    keys = '<key id="k" for="edge" attr.name="km" attr.type="int"><default>9</default></key>'
    keys += '<key id="h" for="edge" attr.name="hours" attr.type="float"/>'
    edges = '<edge source="a" target="b"><data key="k">2</data><data key="h">3</data></edge>'
    text = GRAPHML.format(keys, edges + '<edge source="b" target="c" directed="true"/>')
    with pytest.raises(ma.InputError, match=r"'km', 'hours'.*`value_column`"):
        read(text)
    assert_matrix(read(text, value_column="km"), [[0, 2, 0], [2, 0, 9], [0, 0, 0]], "abc")
    assert_matrix(read(text, value_column="hours"), [[0, 3, 0], [3, 0, NAN], [0, 0, 0]], "abc")
    shape = '<y:ShapeNode><y:NodeLabel fontSize="9">{}</y:NodeLabel></y:ShapeNode>'
    drawn = f'<node id="n{{}}"><data key="d">{shape}</data></node>'
    text = (
        f'<graphml><graph>{drawn.format(0, "x")}{drawn.format(1, "y")}<edge source="n0" target="n1"/></graph></graphml>'
    )
    assert_matrix(read(text), [[0, 1], [1, 0]], "xy")


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
def test_matrix_market_as_scipy_writes_it(form):
    for values in (FOUR, FOUR / 7e22, np.triu(FOUR) - np.tril(FOUR), np.arange(16).reshape(4, 4), np.eye(2, 3) * 1e30):
        scipy.io.mmwrite(written := io.BytesIO(), form(values), precision=17)
        assert_array_equal(read(written.getvalue(), "table").values, values)
        if len(values) == 4:
            assert_matrix(read(written.getvalue()), values, None)
    assert_matrix(read(MARKET.replace("real", "pattern") + "3 3 1\n3 1"), squareform([0, 1, 0]), None)


def biom(**changes):
    ids = {"rows": [{"id": "x"}, {"id": "y"}], "columns": [{"id": "x"}, {"id": "y"}]}
    return json.dumps(ids | {"matrix_type": "dense", "shape": [2, 2], "data": [[1, 2], [3, 4]]} | changes)


def test_biom_holds_its_samples_in_columns():
    assert read(biom(), "table").values.tolist() == [[1, 3], [2, 4]]
    assert read(biom(), "table", transpose=False).values.tolist() == [[1, 2], [3, 4]]
    assert read(biom(matrix_type="sparse", data=[]), "table").values.tolist() == [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    "title", ["(in km)", "(scale 1:100)", "(1:100)", "{draft}", "*provisional", "#megafauna", "(a,b)"]
)
def test_titles_are_no_signatures(title):
    assert_matrix(read(f"{title}\n\n,a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0"), squareform([1, 2, 3]), "abc")
    assert read("(Intercept),x\n1,2\n3,4", "table").columns == ("(Intercept)", "x")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MEGA.format("", "1\n2\n3\n4\n5\n6"), "Add DataFormat=LowerLeft or UpperRight"),
        (MEGA.format("DataFormat=LowerLeft", "1 2 3\n4 5\n6"), "line 8: row 2 .* within this line"),
        (MEGA.format("DataFormat=LowerLeft", "1\n2 4\n3 5\n6\n7"), "line 12, column 1: there are more values"),
        (MEGA.format("NTaxa=5", "1\n2 4\n3 5 6"), "names 4 taxa, but NTaxa is '5'"),
        (MEGA.format("", "").replace("Distance", "Nucleotide"), "MEGA file of sequences"),
        (NEXUS.format("", "a b 1 c 2 4 d 3 5 6"), "line 6, column 2: 'b' is not a number"),
        (NEXUS.format("", "a 0 [ b"), "line 6: a comment opens"),
        (NEXUS.format("nodiagonal", "a b 1 c 2 4 d 3 5 6.25")[:-8], "cut short"),
        ("#NEXUS\nbegin data; matrix a ACGT b ACGA; end;", "without a DISTANCES block or a tree"),
        ("(a,b,(c,d));", "branch to 'a' has no length"),
        ("((a:1,b:2),c:4);", "has no length"),
        ("((a:1,b:2):3,c:4", "cut short"),
        ("((a:1,b:2):3,\nc:x);", "line 2, column 3: 'x' is not a branch length"),
        ("(a:1,b:2):3,c:4);", "',' is not in its place"),
        ("(a:1,:2,c:4);", "no name"),
        ("(a:1,a:2,c:4);", "duplicate labels: 'a'"),
        ("(a:1,b:1);\n(a:2,b:2);", "2 trees.*`sheet`"),
        (PAJEK + "*Edges\n1 4", "line 6: '4' is not the number of a vertex"),
        (PAJEK + "*Edges\n1 2 1,5", "line 6, column 3: '1,5' is not a number"),
        (PAJEK + "*Edges\n1 2 1\n2 1 3", r"the pair \('a', 'b'\) has another value"),
        ("*Vertices 3 1\n*Matrix\n1 0", "two modes"),
        (MARKET + "3 3 1\n2 1 1,5", "line 3: '2 1 1,5' is not an entry"),
        (MARKET + "3 3 2\n2 1 1\n1 2 1", "both halves"),
        (MARKET + "3 3 999999999\n2 1 1", "calls for 999,999,999"),
        (MARKET + "3 3 1\n4 1 1", "damaged"),
        (MARKET.replace("real", "complex") + "3 3 1\n2 1 1 1", "only Matrix Market's real"),
        (GRAPHML.format("", '<edge source="a" target="z"/>'), "'z', which is not among the nodes"),
        (GRAPHML.format("", "<hyperedge/>"), "hyperedge"),
        (GRAPHML.format("", "")[:-5], "XML is damaged"),
        (biom(), "Use `read_table` and `distances`"),
        ('<?xml version="1.0"?>\n<gexf></gexf>', "GEXF.*GraphML"),
        ('Creator "me"\ngraph\n[\nnode [ id 0 ]\n]', "GML.*write_graphml"),
        ("a b {'weight': 2}\nb c {}\n", "write_weighted_edgelist"),
        (">one\n" + "ACGT" * 9 + "\n", "FASTA"),
        *((text.format(10**9), "of memory") for text in ("*Vertices {}\n*Edges", "From File: x\n{} populations")),
        (MARKET + "999999999 999999999 0", "of memory"),
        ("#NEXUS\nbegin distances; dimensions ntax=1000000000; matrix a 0; end;", "of memory"),
        (GRAPHML.format("", "<a>" * 200 + "</a>" * 200), "nested past the limit of 100"),
        ('<!DOCTYPE g [<!ENTITY x "a">]>' + GRAPHML.format("", '<edge source="&x;" target="b"/>'), "never expanded"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_are_named(text, message):
    with pytest.raises(ma.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (biom(data=[[1, 2]]), "do not fit"),
        (biom(matrix_type="sparse", data=[[-1, 0, 5]]), "do not fit"),
        (biom(rows=[1, 2]), "damaged"),
        ('{"a": 1}', "not a BIOM table"),
        ('{"a": ' + "[" * 10**5, "nested past the limit of 100"),
        ("Eigvals\t1\n1\n\nSite\t2\t1\na\t1\n", "line 4: the block has 1 rows"),
        ("(a:1,b:2);", "Newick tree.*`read_proximity`"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_of_tables_are_named(text, message):
    with pytest.raises(ma.InputError, match=message):
        read(text, "table")


def test_the_limits(monkeypatch):
    monkeypatch.setattr(newick, "MAX_NODES", 50)
    monkeypatch.setattr(words, "MAX_TEXT", 1000)
    monkeypatch.setattr(source, "MAX_MEMBERS", 2)
    for data, message in (
        ("(" * 60 + "a:1", "50 nodes"),
        ("#NEXUS\n" + "[x]\n" * 500, "1,000 characters"),
        (tarred(dict.fromkeys("abc", b"1")), "over 2 files"),
    ):
        with pytest.raises(ma.InputError, match=message):
            read(data)


def test_the_ways_out_of_other_network_formats_work(tmp_path):
    networkx = pytest.importorskip("networkx")
    graph, path = networkx.Graph([("a", "b", {"weight": 2}), ("b", "c", {"weight": 3})]), tmp_path / "network"
    for write, message in ((networkx.write_edgelist, "write_weighted_edgelist"), (networkx.write_gml, "read_gml")):
        write(graph, path)
        with pytest.raises(ma.InputError, match=message):
            ma.read_proximity(path)
    networkx.write_graphml(networkx.read_gml(path), path)
    assert_matrix(ma.read_proximity(path), squareform([2, 0, 3]), "abc")
    networkx.write_weighted_edgelist(graph, path)
    assert_matrix(ma.read_proximity(path), squareform([2, NAN, 3]), "abc")
