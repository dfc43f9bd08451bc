"""What the maps draw, read back from their artists."""

import json
import pickle
import shlex
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.legend import Legend
from matplotlib.offsetbox import AnchoredText
from matplotlib.path import Path
from matplotlib.quiver import Quiver
from matplotlib.text import Text
from numpy.testing import assert_allclose

import matagree as ma
from matagree._cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The eigenvalues of")

RNG = np.random.default_rng(0)
SITES = [f"s{k}" for k in range(24)]
TABLE = pd.DataFrame(RNG.normal(size=(24, 4)) @ RNG.normal(size=(4, 4)), SITES, list("abcd"))
OTHER = TABLE + RNG.normal(size=(24, 4)) / 2
COUNTS = pd.DataFrame(RNG.poisson(RNG.uniform(2, 30, (24, 1)) * RNG.uniform(0.3, 2, (24, 5))) + 1, SITES, list("vwxyz"))
ANSWERS = pd.DataFrame(np.where(TABLE > 0, "yes", "no"), SITES, list("abcd"))
SOIL = pd.DataFrame(
    {"use": list("hpw") * 8, "side": list("NNSS") * 6, "pH": TABLE.a + RNG.normal(size=24), "depth": RNG.random(24)},
    SITES,
)
SHUFFLED = SOIL.sample(frac=1, random_state=0)
PCA, CA, MCA = ma.pca(TABLE), ma.ca(COUNTS), ma.mca(ANSWERS)
PCOA, STATIS = ma.pcoa(ma.distances(TABLE)), ma.statis({"Ann": TABLE, "Bo": OTHER})
PERMANOVA = ma.permanova(ma.distances(TABLE).named("chemistry"), SOIL.side, n_resamples=0)
PROCRUSTES = ma.procrustes(TABLE[["a", "b"]], OTHER[["a", "b"]], n_resamples=0)
with warnings.catch_warnings(action="ignore"):  # that so small a sample has unstable axes
    REGIONS = {"pca": PCA.ellipses(SOIL.side), "ca": CA.ellipses("columns"), "mca": MCA.ellipses()}
CANONICAL = ma.generalized_canonical([TABLE, OTHER], n_resamples=0)

# Each: the result, the kind of picture, and where its objects lie.
MAPS = {
    "pca": (PCA, "map", PCA.row_coordinates[:, :2]),
    "biplot": (PCA, "biplot", PCA.row_coordinates[:, :2]),
    "pcoa": (PCOA, "map", PCOA.row_coordinates[:, :2]),
    "ca": (CA, "map", CA.row_coordinates[:, :2]),
    "statis": (STATIS, "map", STATIS.scores[:, :2]),
    "permanova": (PERMANOVA, "map", PERMANOVA._map.points),
    "procrustes": (PROCRUSTES, "arrows", PROCRUSTES._plane[0]),
    "regions": (REGIONS["pca"], "map", PCA.row_coordinates[:, :2]),
    "ca regions": (REGIONS["ca"], "map", CA.row_coordinates[:, :2]),
    "generalized": (CANONICAL, "map", CANONICAL.scores),
}
every_map = pytest.mark.parametrize("name", MAPS)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def looks(ax, points):
    """The colour and the shape of the marker at each point."""
    found = []
    for point in points:
        [(marks, k)] = [
            (marks, k)
            for marks in ax.findobj(PathCollection)
            for k in np.flatnonzero(np.isclose(marks.get_offsets(), point, rtol=0, atol=1e-9).all(axis=1))
        ]
        found.append((tuple(marks.get_facecolors()[k, :3]), shape_of(marks.get_paths()[0])))
    return found


def shape_of(path):
    return path.vertices.round(6).tobytes()


def legends(ax):
    """By title, the handle of each name."""
    return {
        legend.get_title().get_text(): dict(zip(map(Text.get_text, legend.texts), legend.legend_handles, strict=True))
        for legend in ax.findobj(Legend)
    }


def named(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.texts if text.get_visible() and text.get_text()]


def footnote(ax):
    ax.figure.canvas.draw()
    return "".join(box.txt.get_text() for box in ax.findobj(AnchoredText))


def tips(ax, names):
    """The ends of the named arrows, which must also have been drawn."""
    ends = np.array([next(text.xy for text in ax.texts if text.get_text() == name) for name in names])
    drawn = np.vstack([np.column_stack([each.U, each.V]) for each in ax.findobj(Quiver)])
    assert all(np.isclose(drawn, end).all(axis=1).any() for end in ends)
    return ends


@every_map
def test_each_object_looks_as_the_legends_say_of_its_label(name):
    result, kind, points = MAPS[name]
    stored = ma.result_from_dict(json.loads(json.dumps(result.to_dict())))
    ax = stored.plot(kind=kind, color_by=SHUFFLED.use, mark_by=SHUFFLED.side)
    colors, marks = legends(ax)["use"], legends(ax)["side"]
    assert len({to_rgba(each.get_color()) for each in colors.values()}) == 3
    assert marks["N"].get_marker() != marks["S"].get_marker()
    shapes = {
        side: shape_of(plt.figure().gca().scatter(0, 0, marker=marks[side].get_marker()).get_paths()[0])
        for side in "NS"
    }
    wanted = [(to_rgba(colors[row.use].get_color())[:3], shapes[row.side]) for row in SOIL.itertuples()]
    assert looks(ax, points) == wanted


@every_map
def test_a_gradient_follows_its_colour_bar(name):
    result, kind, points = MAPS[name]
    ax = result.plot(kind=kind, color_by=SHUFFLED.pH)
    bar = ax.figure.axes[1]
    assert (bar.get_ylabel(), bar.get_ylim()) == ("pH", pytest.approx((SOIL.pH.min(), SOIL.pH.max())))
    wanted = plt.get_cmap("viridis")((SOIL.pH - SOIL.pH.min()) / np.ptp(SOIL.pH.to_numpy()))[:, :3]
    assert_allclose([color for color, _ in looks(ax, points)], wanted)


@every_map
def test_arrows_are_regressions_on_the_plane(name):
    result, kind, points = MAPS[name]
    ends = tips(ax := result.plot(kind=kind, arrows=SHUFFLED[["pH", "depth"]]), ["pH", "depth"])
    weights = COUNTS.sum(axis=1).to_numpy() if name.startswith("ca") else np.ones(24)
    wanted = []
    for column in ("pH", "depth"):
        covariances = np.cov(points.T, SOIL[column], aweights=weights)
        slopes = np.linalg.solve(covariances[:2, :2], covariances[:2, 2])
        wanted.append(slopes / np.hypot(*slopes) * np.sqrt(slopes @ covariances[:2, 2] / covariances[2, 2]))
    longest = np.hypot(*np.transpose(wanted)).max()
    assert_allclose(ends / np.hypot(*ends.T).max(), wanted / longest, atol=1e-9)
    assert f"covariates (longest: r = {longest:.2f})" in legends(ax)[""]


def test_whole_numbers_are_never_read_in_silence():
    codes = np.arange(24) % 3
    with pytest.warns(ma.DataWarning, match="drawn as groups.*color_as"):
        assert list(legends(PCA.plot(color_by=codes))[""]) == ["0", "1", "2"]
    with pytest.warns(ma.DataWarning, match="drawn as a gradient.*color_as"):
        assert len(PCA.plot(color_by=np.arange(24)).figure.axes) == 2
    assert PCA.plot(color_by=codes, color_as="gradient").figure.axes[1].get_ylim() == (0, 2)
    assert len(set(looks(PCA.plot(color_by=np.arange(24), color_as="groups"), MAPS["pca"][2]))) == 24
    assert list(legends(PCA.plot(color_by=SOIL.pH > 0))["pH"]) == ["False", "True"]


def test_gaps_extra_labels_and_rows_that_were_left_out():
    ax = PCA.plot(color_by=pd.concat([SOIL.use.mask(SOIL.index == "s0"), pd.Series({"far": "x"}, name="use")]))
    assert list(legends(ax)["use"]) == ["h", "p", "w", "no value"]
    assert looks(ax, MAPS["pca"][2])[0][0] == to_rgba(legends(ax)["use"]["no value"].get_color())[:3]
    holed = TABLE.to_numpy().copy()
    holed[0, 0] = np.nan
    result = ma.statis([holed, OTHER.to_numpy()], nan_policy="omit")
    ax = result.plot(color_by=list(SOIL.use))
    colors = ax.get_legend().legend_handles
    assert [c for c, _ in looks(ax, result.scores[:, :2])] == [
        to_rgba(colors[k % 3].get_color())[:3] for k in range(1, 24)
    ]


def test_regions_around_given_scores_take_the_options_too():
    ax = ma.category_ellipses(TABLE[["a", "b"]], SOIL.side).plot(color_by=SHUFFLED.use, names=["s2"])
    wanted = [to_rgba(legends(ax)["use"][use].get_color())[:3] for use in SOIL.use]
    assert ([color for color, _ in looks(ax, TABLE[["a", "b"]].to_numpy())], named(ax)) == (wanted, ["s2"])


def test_a_column_of_the_table_may_be_named():
    assert list(legends(MCA.plot(kind="rows", color_by="a"))["a"]) == ["no", "yes"]


def test_judges_are_matched_by_their_keys():
    ax = STATIS.plot(kind="inputs", color_by={"Bo": "novice", "Ann": "expert"})
    assert looks(ax, STATIS.input_scores)[0][0] == to_rgba(legends(ax)[""]["expert"].get_color())[:3]


def test_a_biplot_reproduces_the_table():
    values = TABLE[["a", "b"]].assign(e=TABLE.a - 2 * TABLE.b, extra=TABLE.a + TABLE.b)
    result = ma.pca(values, supplementary_columns=["extra"])
    products = result.row_coordinates[:, :2] @ tips(result.plot(kind="biplot"), values.columns).T
    standard = ((values - values.mean()) / values.std(ddof=0)).to_numpy()
    assert_allclose(products / products.std(), standard, atol=1e-9)


def survey():
    """45 categories, some of them rare and far out."""
    rng = np.random.default_rng(1)
    traits = rng.normal(size=(400, 2)) @ rng.normal(size=(2, 15)) + rng.normal(size=(400, 15))
    return ma.mca(
        pd.DataFrame(np.array(["low", "medium", "high"])[np.digitize(traits, [0, 2])]).add_prefix("question ")
    )


@pytest.mark.parametrize("size", [(6.4, 4.8), (3.2, 3)])
def test_the_names_are_those_that_contribute_most_and_the_rest_are_counted(size):
    result = survey()
    order = np.argsort(-result.column_contributions[:, :2] @ result.eigenvalues[:2])
    ranked = [result.column_labels[k] for k in order]
    ax = result.plot(plt.subplots(figsize=size, layout="constrained")[1])
    shown = named(ax)
    assert 3 <= len(shown) < 45
    assert (shown, footnote(ax)) == (ranked[: len(shown)], f"{len(shown)} of 45 named, by contribution")
    assert named(result.plot(names=4)) == ranked[:4]


@every_map
def test_names_can_be_chosen(name):
    result, kind, _ = MAPS[name]
    always = set("abcd") if name == "biplot" else set()
    ax = result.plot(kind=kind, names=["s7", "s3"])
    assert set(named(ax)) == {"s3", "s7"} | always
    assert "room" not in footnote(ax)
    assert set(named(result.plot(kind=kind, names=False))) == always


def test_a_vast_region_runs_off_the_map_and_is_owned_up_to():
    points = np.random.default_rng(0).normal(size=(60, 2)) * [3, 2]
    result = ma.pca(points, standardize=False)
    regions = result.ellipses(["few"] * 3 + ["many"] * 57, method="hotelling")
    ax = regions.plot()
    assert footnote(ax) == "1 region runs off the map"
    assert regions["few"].half_axes[0] > np.ptp(result.row_coordinates[:, 0])
    assert (np.ptp(result.row_coordinates, axis=0) / ax.viewLim.size).max() > 0.75


def test_in_a_tangle_the_named_regions_stand_out():
    rng = np.random.default_rng(0)
    regions = ma.pca(rng.normal(size=(450, 2)) * [3, 1], standardize=False).ellipses(np.arange(450) % 45)
    ax = regions.plot(names=["7", "30"])
    assert [label for label, patch in zip(regions, ax.patches, strict=True) if patch.get_ec()[3] == 1] == ["7", "30"]
    assert sum(patch.get_ec()[3] == 1 for patch in regions.plot().patches) == 12
    assert all(patch.get_ec()[3] == 1 for patch in regions.plot(names=True).patches)


def test_a_region_whose_name_has_no_room_fades():
    rng = np.random.default_rng(0)
    labels = [f"a category with a long name, {k % 45}" for k in range(450)]
    regions = ma.pca(rng.normal(size=(450, 2)) * [3, 1], standardize=False).ellipses(labels)
    ax = regions.plot(plt.subplots(figsize=(2.6, 2.6))[1])
    counts = []
    for size in (2.6, 9):
        ax.figure.set_size_inches(size, size)
        shown = named(ax)
        assert {name for name, patch in zip(regions, ax.patches, strict=True) if patch.get_ec()[3] == 1} == set(shown)
        counts.append(len(shown))
    assert 0 < counts[0] < counts[1] == 8


@pytest.mark.parametrize("size", [1.8, 2.3, 3])
def test_an_arrows_name_lies_the_way_that_it_points(size):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(40, 3)) @ rng.normal(size=(3, 12))).add_prefix("variable ")
    ax = ma.pca(table).plot(plt.subplots(figsize=(size, size))[1], kind="biplot", names=False)
    shown = named(ax)
    assert shown
    assert len(shown) == 12 or f"no room for {12 - len(shown)} of" in footnote(ax)
    for text in (text for text in ax.texts if text.get_visible()):
        origin, tip = ax.transData.transform([(0, 0), text.xy])
        way, arrow = Text.get_window_extent(text).get_points().mean(axis=0) - origin, tip - origin
        is_stub = np.hypot(*arrow) < 6 * ax.figure.dpi / 72
        assert is_stub or way @ arrow > 0.7 * np.hypot(*way) * np.hypot(*arrow)


def test_permanova_and_pcoa_give_their_axes_the_same_shares():
    x = ma.distances(COUNTS, "braycurtis")
    with warnings.catch_warnings(action="ignore"):
        expected = ma.pcoa(x)
    assert len(expected.negative_eigenvalues)
    ax = ma.permanova(x, SOIL.side, n_resamples=0).plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == tuple(f"PCo {k + 1} ({expected.explained[k]:.1%})" for k in (0, 1))


def test_a_compromise_shows_the_names_of_inputs_in_a_list():
    tables = [ma.Table(each).named(name) for each, name in ((TABLE, "soil"), (OTHER, "air"), (COUNTS, "moss"))]
    result = ma.result_from_dict(ma.statis(tables).to_dict())
    assert result.names == ("0", "1", "2")
    assert list(legends(result.plot())[""]) == ["compromise", "soil", "air", "moss"]
    assert [tick.get_text() for tick in result.plot(kind="rv").get_yticklabels()] == ["soil", "air", "moss"]
    for asked in ("air", "1"):
        assert named(result.plot(kind="inputs", names=[asked])) == ["air"]
        assert named(result.plot(kind="variables", names=[f"{asked}: b"])) == ["air: b"]


def test_thirty_judges_are_summed_up_by_ellipses_around_half_of_them():
    rng = np.random.default_rng(0)
    result = ma.statis(rng.normal(size=(9, 3)) * [4, 3, 1] + rng.normal(size=(30, 9, 3)))
    ax = result.plot()
    inside = [
        Path(each.get_xy()).contains_points(result.partial_scores[:, i, :2]).sum() for i, each in enumerate(ax.patches)
    ]
    assert inside == [15] * 9
    assert list(legends(ax)[""]) == ["holds half of the 30 inputs' views"]
    assert list(legends(STATIS.plot())[""]) == ["compromise", "Ann", "Bo"]


def test_procrustes_names_its_inputs_and_its_largest_residuals():
    x, noise = np.random.default_rng(0).normal(size=(2, 96, 3))
    result = ma.procrustes(ma.Table(x, name="human"), ma.Table(x + noise / 4, name="monkey"), n_resamples=0)
    ax = result.plot()
    assert named(ax) == [str(k) for k in np.argsort(-result.residuals)[:8]]
    assert footnote(ax) == "8 of 96 named, largest residuals first"
    assert (list(legends(ax)[""]), ax.get_xlabel()) == (["human", "monkey, fitted"], "principal axis 1 of human")
    assert "PROTEST" not in ax.get_title()
    assert result.plot(kind="residuals").get_ylabel() == "distance from human"


def test_the_grouping_is_named_and_no_test_is_claimed_that_did_not_run():
    ax = PERMANOVA.plot()
    assert (list(legends(ax)["side"]), ax.get_title().split("\n")[0]) == (["N", "S", "centroid"], "chemistry")
    assert "p =" not in ax.get_title()
    distances = ma.distances(TABLE).named("chemistry")
    assert ma.permanova(distances, SOIL.side, n_resamples=9, rng=0).plot().get_title().startswith("PERMANOVA of chem")
    assert ma.dispersion(distances, SOIL.side, n_resamples=0).plot().get_xlabel() == "side (objects)"


def test_a_large_cloud_is_sampled_with_its_colours_and_its_named_points():
    result = ma.pca(np.random.default_rng(0).normal(size=(9000, 2)) * [2, 1], standardize=False)
    ax = result.plot(color_by=np.where(result.row_coordinates[:, 0] > 0, "right", "left"), names=["8999"])
    [cloud] = ax.findobj(PathCollection)
    is_right = (cloud.get_facecolors()[:, :3] == to_rgba(legends(ax)[""]["right"].get_color())[:3]).all(axis=1)
    assert (is_right == (cloud.get_offsets()[:, 0] > 0)).all()
    assert (cloud.get_offsets() == result.row_coordinates[8999]).all(axis=1).any()
    assert footnote(ax) == "a sample of 5,000 of 9,000 points"


def test_legends_stay_in_the_figure_and_off_the_other_panels():
    figure, panels = plt.subplots(3, 3, figsize=(10, 9), layout="constrained", dpi=50)
    for ax, (result, kind, _) in zip(panels.flat, MAPS.values(), strict=False):
        result.plot(ax, kind=kind, color_by=SOIL.use, mark_by=SOIL.side, arrows=SOIL.pH, names=3)
    figure.canvas.draw()
    boxes = [legend.get_window_extent() for legend in figure.findobj(Legend)]
    assert len(boxes) == 27
    others = [part.get_window_extent() for ax in panels.flat for part in (ax, ax.title, ax.xaxis.label)]
    for box in boxes:
        assert (box.count_overlaps(boxes), box.count_overlaps(others)) == (1, 0)
        assert figure.bbox.count_contains(box.corners()) == 4


def test_a_figure_can_be_pickled_and_zoomed():
    ax = pickle.loads(pickle.dumps(PCA.plot(color_by=SOIL.use).figure)).axes[0]
    ax.set(xlim=(0, 3), ylim=(0, 2), aspect="auto")
    inside = ((MAPS["pca"][2] > 0) & (MAPS["pca"][2] < [3, 2])).all(axis=1)
    assert set(named(ax)) == set(np.array(SITES)[inside])


def test_a_scree_plot_marks_the_chosen_axes():
    colors = [bar.get_facecolor() for bar in PCA.plot(kind="scree", axes=(0, 2)).patches]
    assert colors[0] == colors[2] != colors[1] == colors[3]


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (PCA, {"kind": "scree", "names": 3}, "`names` is for the maps"),
        (PCA, {"kind": "columns", "color_by": SOIL.use}, "only the variables"),
        (MCA, {"mark_by": SOIL.use}, 'kind="rows"'),
        (REGIONS["mca"], {"arrows": SOIL.pH}, "do not keep all the rows"),
        (STATIS, {"kind": "rv", "color_by": SOIL.use}, "is for the maps"),
        (STATIS, {"kind": "rv", "axes": (0, 1)}, "is for the maps"),
        (PERMANOVA, {"kind": "null", "arrows": SOIL.pH}, "is for the maps"),
        (PROCRUSTES, {"kind": "residuals", "names": False}, "is for the maps"),
        (PCA, {"color_by": SOIL.use[1:]}, "different labels.*'s0'"),
        (PCA, {"color_by": list("ab")}, "2 values, but there are 24"),
        (PCA, {"color_by": SOIL}, "one column"),
        (PCA, {"color_by": "red"}, "a value for each object"),
        (PCA, {"color_by": np.full(24, np.nan)}, "no value for any"),
        (PCA, {"color_by": np.r_[np.inf, np.ones(23)]}, "infinite for object 's0'"),
        (PCA, {"color_by": SOIL.use, "color_as": "gradient"}, "must be numeric"),
        (PCA, {"color_by": SOIL.use, "color_as": "rainbow"}, "color_as"),
        (PCA, {"color_as": "groups"}, "not given"),
        (PCA, {"color_by": ma.distances(TABLE)}, "matrix of pairs"),
        (PCA, {"mark_by": SOIL.pH}, "24 groups"),
        (PCA, {"names": ["s1", "S2"]}, "asks for 'S2'"),
        (PCA, {"names": -1}, "names"),
        (PCA, {"names": 2.5}, "names"),
        (PCA, {"arrows": SOIL}, "must be numeric"),
        (PCA, {"arrows": SOIL.pH.mask(SOIL.index == "s4")}, "'pH' for object 's4'"),
        (PCA, {"arrows": SOIL[["pH"]].assign(k=1.5)}, "constant in 'k'"),
        (ma.pca(TABLE[["a"]]), {"arrows": SOIL.pH}, "needs a plane"),
        (ma.pca(TABLE[["a"]]), {"kind": "biplot"}, "needs two axes"),
    ],
)
def test_what_cannot_be_honoured_is_refused_before_a_figure_is_made(result, options, message):
    with pytest.raises(ma.InputError, match=message):
        result.plot(**options)
    assert not plt.get_fignums()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command, and returns its status, its messages and the Axes that it saved."""
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("table.csv")
    SHUFFLED.assign(plot=np.arange(24) % 2).to_csv("soil.csv")
    saved, save = [], plt.Figure.savefig
    monkeypatch.setattr(plt.Figure, "savefig", lambda self, *a, **k: (saved.append(self.axes[0]), save(self, *a, **k)))

    def command(line):
        status = main(shlex.split(line))
        return status, " ".join(capsys.readouterr().err.split()), saved.pop() if saved else None

    return command


def test_the_flags_draw_what_the_keywords_draw(run):
    flags = "--color-by soil.csv:use --mark-by soil.csv:side --arrows soil.csv:pH,depth --names s1,s2"
    status, err, ax = run(f"pca table.csv --plot map.png --plot-kind biplot {flags}")
    options = {"color_by": SOIL.use, "mark_by": SOIL.side, "arrows": SOIL[["pH", "depth"]], "names": ["s1", "s2"]}
    wanted = PCA.plot(kind="biplot", **options)
    assert (status, err, named(ax), list(legends(ax))) == (0, "", named(wanted), list(legends(wanted)))
    assert looks(ax, MAPS["pca"][2]) == looks(wanted, MAPS["pca"][2])
    assert_allclose(tips(ax, ["pH", "depth"]), tips(wanted, ["pH", "depth"]))


@pytest.mark.parametrize(("names", "count"), [("3", 3), ("all", 24), ("none", 0), ("s5", 1)])
def test_the_flag_for_names(run, names, count):
    assert len(named(run(f"pca table.csv --plot map.png --names {names}")[2])) == count


def test_the_flag_for_whole_numbers(run):
    line = "pca table.csv --plot map.png --color-by soil.csv:plot"
    assert "pass --color-as groups or --color-as gradient" in run(line)[1]
    _, err, ax = run(f"{line} --color-as gradient")
    assert (err, ax.figure.axes[1].get_ylabel()) == ("", "plot")


def test_the_flag_for_a_predictor(run):
    line = "mrm table.csv soil.csv:pH soil.csv:depth --metric euclidean --n-resamples 0 --plot a.png --predictor"
    assert "depth" in run(f"{line} soil:depth")[2].get_xlabel()
    assert run(f"{line} soil:depth --plot-kind coefficients")[0] == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--names 3", "--names needs --plot"),
        ("--plot a.png --color-as groups", "--color-by, which is not given"),
        ("--plot a.png --color-by use", "--color-by takes FILE:COLUMN"),
        ("--plot a.png --plot-kind scree --mark-by soil.csv:use", "--mark-by is for the maps, and --plot-kind scree"),
        ("--plot a.png --names nowhere", "--names asks for 'nowhere'"),
        ("--plot a.png --arrows soil.csv:use --csv soil.csv", "already an input"),
    ],
)
def test_flags_that_are_refused(run, flags, message):
    status, err, _ = run(f"pca table.csv {flags}")
    assert status == 2
    assert message in err


@pytest.mark.parametrize("hold", [lambda column: column, pd.Series.to_frame, lambda column: column.array])
def test_a_categorical_keeps_its_order_in_the_legend(hold):
    doses = ["low", "high", None, "mid"] * 6
    column = pd.Series(pd.Categorical(doses, ["none", "low", "mid", "high"]), SITES, name="dose")
    ax = PCA.plot(color_by=hold(column))
    entries = next(each for each in legends(ax).values() if "low" in each)
    assert list(entries) == ["low", "mid", "high", "no value"]
    expected = [to_rgba(entries[dose or "no value"].get_color())[:3] for dose in doses]
    assert_allclose([color for color, _ in looks(ax, PCA.row_coordinates[:, :2])], expected)


def test_an_enum_keeps_its_order_in_the_legend():
    polars = pytest.importorskip("polars")
    doses = polars.Series("dose", ["low", "high", "mid"] * 8, polars.Enum(["low", "mid", "high"]))
    assert list(legends(PCA.plot(mark_by=doses))["dose"]) == ["low", "mid", "high"]


@pytest.mark.parametrize(
    ("analyse", "data"), [(ma.pca, TABLE), (ma.ca, COUNTS), (ma.mca, ANSWERS), (ma.pcoa, ma.distances(TABLE))]
)
def test_an_ordinations_titles_name_its_input(analyse, data):
    result = analyse((data if analyse is ma.pcoa else ma.Table(data)).named("meadows"))
    regions = result.ellipses(*{ma.ca: ["columns"], ma.mca: []}.get(analyse, [SOIL.side]))
    copy = ma.result_from_dict(json.loads(json.dumps(result.to_dict())))
    for ax in (copy.plot(), copy.plot(kind="scree"), regions.plot()):
        assert ax.get_title().endswith("\nmeadows")
    assert "meadows" not in repr(result)


@pytest.mark.parametrize("name", ["procrustes", "statis", "canonical", "permanova"])
def test_unlabelled_points_keep_their_positions_when_one_is_dropped(name):
    x, y, sides = TABLE.to_numpy()[:8].copy(), OTHER.to_numpy()[:8], [*"NNS", None, *"SNSN"]
    x[3, 0] = np.nan
    quick = {"nan_policy": "omit", "n_resamples": 0}
    result = {
        "procrustes": lambda: ma.procrustes(x, y, **quick),
        "statis": lambda: ma.statis([x, y], nan_policy="omit"),
        "canonical": lambda: ma.generalized_canonical([x[:, :2], y[:, :2]], **quick),
        "permanova": lambda: ma.permanova(ma.distances(y), sides, **quick),
    }[name]()
    ax = result.plot(kind="arrows" if name == "procrustes" else "map", names=True)
    assert sorted(filter(str.isdigit, named(ax))) == list("0124567")
