"""The pictures of tests show the right numbers under the inputs' names, and stay within a small panel."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import matagree as ma

QUICK = {"n_resamples": 19, "rng": 0}


def matrices(n, seed=0):
    """Condensed vectors: geography, habitat, and genes that depend on both."""
    rng = np.random.default_rng(seed)
    places, habitat = rng.uniform(0, 100, (n, 2)), rng.normal(size=(n, 1))
    habitat += places[:, :1] / 40
    return pdist(places), pdist(habitat), pdist(np.hstack([places / 30, habitat, rng.normal(size=(n, 2))]))


def named(n):
    return [ma.Proximity(each, name=name) for each, name in zip(matrices(n), ("km", "habitat", "genes"), strict=True)]


def drawn(result, **keywords):
    """Through JSON, so that a picture cannot rest on anything that is not stored."""
    if hasattr(result, "to_dict"):
        result = ma.result_from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    return result.plot(Figure(layout="constrained").subplots(), **keywords)


def words(ax):
    ax.figure.draw_without_rendering()
    return " ".join(" ".join(text.get_text() for text in ax.figure.findobj(Text)).split())


def points(ax):
    return np.asarray(next(each for each in ax.collections if isinstance(each, PathCollection)).get_offsets())


def band_slopes(ax):
    [band] = [each for each in ax.collections if isinstance(each, PolyCollection)]
    corners, centre = band.get_paths()[0].vertices, ax.lines[0].get_xydata()[1]
    right = corners[corners[:, 0] == corners[:, 0].max()] - centre
    return np.unique(right[:, 1] / right[:, 0])


def test_names_come_from_files_series_and_columns(tmp_path):
    (tmp_path / "roads.csv").write_text(",a,b,c\na,0,1,2\nb,1,0,4\nc,2,4,0\n")
    (tmp_path / "soil.tsv").write_text("id\tpH\tN\na\t5\t1\nb\t6\t3\nc\t8\t2\n")
    roads, soil = ma.read_proximity(tmp_path / "roads.csv"), ma.read_table(tmp_path / "soil.tsv")
    assert ma.mantel(roads, ma.distances(soil, "bray")).input_names == ("roads", "soil (Bray-Curtis)")
    assert ma.distances(soil["pH"]).name == ma.distances(soil[["pH"]]).name == "difference in pH"
    assert ma.distances(np.log(soil["pH"])).name == "difference in log(pH)"
    assert ma.dyadic(pd.Series(["u", "v", "u"], name="unit"), "same").name == "same unit"
    assert ma.rv(soil, pd.DataFrame({"name": [1, 2, 4], "b": [0, 1, 0]})).input_names == ("soil", "y")
    assert ma.mantel(roads, roads.select(["c", "a", "b"])).input_names == ("roads (x)", "roads (y)")
    assert pickle.loads(pickle.dumps(roads.named("km"))).name == "km"
    assert (roads.name, soil.named("earth").T.name, soil.name) == ("roads", "earth", "soil")


def test_arithmetic_never_leaves_a_name_that_is_no_longer_true():
    fst = ma.Proximity([0.2, 0.5, 0.6], name="FST")
    ties = ma.Proximity([[0, 1, 2], [3, 0, 4], [5, 6, 0]], name="ties")
    doubled = np.sqrt(fst)
    doubled *= 2
    for value, name in [
        (fst / (1 - fst), "FST / (1 - FST)"),
        (np.log(fst), "log(FST)"),
        (np.log(fst).named("log FST"), "log FST"),
        ((-fst) ** 2, "(-FST) ** 2"),
        (doubled, "sqrt(FST) * 2"),
        (ties + ties.T, "ties + transpose(ties)"),
        (fst * ma.Proximity([1, 2, 3]), None),
        (np.where(fst > 0.3, 1, fst), None),
    ]:
        assert ma.Proximity(value).name == name


@pytest.mark.parametrize("name", ["", " ", 3])
def test_a_name_is_text(name):
    for make in (lambda: ma.Proximity([1, 2, 3], name=name), lambda: ma.Table([[1]]).named(name)):
        with pytest.raises(ma.InputError, match="`name` must be"):
            make()


def test_keys_come_before_names_and_reports_keep_theirs():
    km, habitat, genes = named(12)
    listed, keyed = (ma.mrm(genes, each, **QUICK) for each in ([km, habitat], {"y": km, "soil": habitat}))
    assert (listed.input_names, listed.predictors) == (("genes", "km", "habitat"), ("x1", "x2"))
    assert keyed.input_names == ("genes", "y", "soil")
    assert repr(listed) == repr(ma.mrm(matrices(12)[2], list(matrices(12)[:2]), **QUICK))


CALLS = {
    "mantel": (lambda km, habitat, genes, **k: ma.mantel(km, genes, **k), ["scatter"]),
    "partial": (lambda km, habitat, genes, **k: ma.partial_mantel(genes, habitat, km, **k), ["scatter"]),
    "mrm": (lambda km, habitat, genes, **k: ma.mrm(genes, [km, habitat], **k), ["coefficients", "predictor"]),
    "triad": (lambda km, habitat, genes, **k: ma.triad(km, genes, **k), ["objects"]),
    "correlogram": (lambda km, habitat, genes, **k: ma.mantel_correlogram(genes, km, adjust="bh", **k), [None]),
    "pairwise": (lambda *each, **k: ma.pairwise(each, adjust="bh", **k), ["statistics", "profile"]),
}


@pytest.mark.parametrize("name", CALLS)
def test_pictures_name_their_inputs_and_claim_no_test_that_did_not_run(name):
    call, kinds = CALLS[name]
    for kind in kinds:
        text = words(drawn(call(*named(15), n_resamples=0), kind=kind))
        assert "km" in text
        assert "genes" in text
        assert not any(claim in text for claim in ("test", "p =", "p ≤", "nan"))
    tested = call(*named(15), **QUICK)
    if "null" in tested._pictures:
        assert all(word in words(drawn(tested, kind="null")) for word in ("km", "genes", "p ="))


def test_partial_residuals_are_in_their_own_standard_deviations():
    km, habitat, genes = matrices(15)
    ax = drawn(ma.partial_mantel(genes, habitat, km, n_resamples=0), kind="scatter")
    residuals = np.column_stack([each - np.polyval(np.polyfit(km, each, 1), km) for each in (genes, habitat)])
    assert_allclose(points(ax), residuals / residuals.std(axis=0), atol=1e-8)


def test_partitions_loadings_models_and_flipped_inputs_are_named():
    a, b = pd.Series([0, 0, 1, 1, 2], name="ward"), pd.Series([0, 0, 1, 2, 2], name="k-means")
    ax = drawn(ma.partition_agreement(a, b).T)
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("k-means", "ward")
    assert "k-means" in words(drawn(ma.consensus_partition([a, b]), kind="agreement"))
    first, second = ma.datasets.wine()
    assert drawn(ma.factor_congruence(first.named("Ann"), second.named("Ben"))).get_xlabel() == "factors of Ben"
    km, habitat, genes = named(30)
    assert "habitat" in words(drawn(ma.compare_models(genes, [km, habitat])))
    result = ma.mantel(genes, habitat, autocorrelation=np.arange(30), **QUICK)
    assert "genes" in words(drawn(result, kind="autocorrelation"))


@pytest.mark.parametrize("n", [12, 70, 300])
def test_the_scatter_has_every_pair_and_their_line(n):
    km, _, genes = matrices(n)
    result = ma.mantel(squareform(km), genes, n_resamples=0)
    ax = drawn(result, kind="scatter")
    for shown, values in zip(points(ax).T, (km, genes), strict=True):
        assert_allclose(np.sort(shown), np.sort(values), atol=1e-5 * np.ptp(values), rtol=0)
    across, up = ax.lines[0].get_data()
    assert_allclose(up, np.polyval(np.polyfit(km, genes, 1), across), rtol=1e-5)
    assert len(ax.collections) == 1
    assert len(json.dumps(result.to_dict())) < 350_000


@pytest.mark.parametrize("directed", [False, True])
def test_many_pairs_are_sampled_and_that_is_said(directed):
    n = 330
    codes = np.arange(n * n).reshape(n, n) if directed else squareform(np.arange(n * (n - 1) // 2))
    ax = drawn(ma.mantel(codes, -codes, n_resamples=0), kind="scatter")
    x, y = points(ax).T
    assert_allclose(y, -x, atol=2)
    assert x.mean() == pytest.approx(codes.max() / 2, rel=0.02)
    assert f"a random 20,000 of {n * (n - 1) // (2 - directed):,} pairs" in words(ax)


@pytest.mark.parametrize("method", ["pearson", "spearman"])
@pytest.mark.parametrize("pool", [False, True])
def test_the_band_is_the_interval_of_the_slope(method, pool):
    km, _, genes = (ma.pooled(each) if pool else each[0] for each in zip(matrices(20), matrices(22, 1), strict=True))
    level = {"confidence_level": 0.9, "n_resamples": 0}
    ax = drawn(ma.mantel(km, genes, method=method, **level), kind="scatter")
    assert_allclose(band_slopes(ax), ma.mrm(genes, km, **level).coefficient_intervals[0], rtol=1e-6)
    assert "90% interval of its slope" in words(ax)


@pytest.mark.parametrize("n", [12, 70, 330])
@pytest.mark.parametrize("form", ["directed", "square", "condensed", "mixed"])
def test_binary_ties_are_counted_in_full(n, form):
    rng = np.random.default_rng(n)
    x, y = (rng.random((2, n, n)) < 0.3) * 1.0
    x[0, 1] = x[1, 0] = np.nan
    cells = ~np.eye(n, dtype=bool) if form == "directed" else np.triu(np.ones((n, n), bool), 1)
    expected = [np.sum((x[cells] == a) & (y[cells] == b)) for b in (1, 0) for a in (0, 1)]
    if form != "directed":
        x, y = x[cells] if form != "square" else squareform(x[cells]), y[cells]
        y = y if form == "condensed" else squareform(y) + np.eye(n)
    ax = drawn(ma.mantel(x, y, nan_policy="omit", n_resamples=0), kind="scatter")
    assert [text.get_text().split()[0] for text in ax.texts] == [f"{count:,}" for count in expected]
    assert [label.get_text() for label in (*ax.get_xticklabels(), *ax.get_yticklabels())] == list("0110")


def test_one_rare_third_value_is_not_taken_for_binary():
    x, y = (np.random.default_rng(0).random((2, 400 * 399 // 2)) < 0.3) * 1.0
    x[7] = 0.5
    assert not drawn(ma.mantel(x, y, n_resamples=0), kind="scatter").images


def test_a_predictor_is_drawn_in_its_own_units_with_the_others_at_their_means():
    km, habitat, genes = matrices(25)
    result = ma.mrm(genes, {"habitat": habitat, "km": km}, confidence_level=0.95, n_resamples=0)
    _, of_habitat, of_km = np.linalg.lstsq(np.column_stack([km**0, habitat, km]), genes, rcond=None)[0]
    ax = drawn(result, kind="predictor", predictor="km")
    adjusted = genes - of_habitat * (habitat - habitat.mean())
    assert_allclose(np.sort(points(ax), axis=0), np.sort(np.column_stack([km, adjusted]), axis=0), atol=2e-3)
    assert np.polyfit(*ax.lines[0].get_data(), 1)[0] == pytest.approx(of_km)
    assert_allclose(band_slopes(ax), result.coefficient_intervals[1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("km", "y, adjusted for habitat")
    assert_array_equal(points(drawn(result, predictor=1)), points(ax))
    for keywords in ({"predictor": "miles"}, {"predictor": 2}, {"predictor": True}, {"predictor": 0, "kind": "fit"}):
        with pytest.raises(ma.InputError, match="`predictor`"):
            drawn(result, **keywords)
    older = {key: value for key, value in result.to_dict().items() if key != "partials"}
    with pytest.raises(ma.InputError, match="Run `mrm` again"):
        drawn(ma.result_from_dict(older), kind="predictor")


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_coefficients_have_their_intervals(family):
    km, habitat, genes = matrices(25)
    y = genes if family == "gaussian" else 1.0 * (genes < np.median(genes))
    result = ma.mrm(y, [km, habitat], family=family, confidence_level=0.95, n_resamples=0)
    factors = np.array([km.std(), habitat.std()]) / (y.std() if family == "gaussian" else 1)
    ax = drawn(result)
    bars = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert_allclose(bars, result.coefficient_intervals * factors[:, None])
    assert_allclose(points(ax)[:, 0], result.coefficients * factors)


def test_a_binomial_predictor_shows_the_share_of_ties():
    km, habitat, genes = matrices(25)
    ties, apart = 1.0 * (genes < np.median(genes)), 5.0 * (habitat > 1)
    ax = drawn(ma.mrm(ties, {"km": km, "apart": apart}, family="binomial", n_resamples=0), predictor="apart")
    expected = [(level, ties[apart == level].mean()) for level in (0, 5)]
    assert_allclose(points(ax), expected)
    assert_allclose(ax.lines[0].get_xydata(), expected, atol=1e-6)  # the likelihood's equations make the two equal


def test_a_heat_maps_scale_fits_its_values():
    rng = np.random.default_rng(0)
    result = ma.statis(rng.normal(size=(20, 3)) + 0.2 * rng.normal(size=(5, 20, 3)))
    others = result.rv[~np.eye(5, dtype=bool)]
    assert drawn(result, kind="rv").images[0].get_clim() == pytest.approx((others.min(), others.max()))
    [image] = drawn(ma.Proximity([-1, 2, 9])).images
    assert image.get_clim() == (-1, 9)
    assert min(image.to_rgba(np.zeros(1))[0]) > 0.95


def test_a_proximity_draws_its_cells():
    ties = ma.Proximity([[9, 1, 2], [3, 9, np.nan], [5, 6, 9]], ["a", "b", "$c$"], name="advice")
    ax = drawn(ties)
    assert_array_equal(ax.images[0].get_array().filled(0), [[0, 1, 2], [3, 0, 0], [5, 6, 0]])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b", r"\$c\$"]
    assert (ax.get_ylabel(), ax.get_title()) == ("from", "advice, 3 objects")
    ax = drawn(ma.distances(np.arange(1600)))
    assert (ax.get_title(), ax.images[0].get_array()[0, 5]) == ("800 of 1,600 objects", 10)


def test_series_in_a_profile_differ():
    items = [matrices(8, seed)[0] for seed in range(12)]
    result = ma.pairwise(items, named(8), n_resamples=0)
    ax = drawn(result, kind="profile")
    lines = [line for line in ax.lines if len(line.get_xdata())]
    assert_array_equal([line.get_ydata() for line in lines], result.statistics.T)
    assert len({line.get_color() for line in lines}) == len({line.get_marker() for line in lines}) == 3
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["km", "habitat", "genes"]


def test_ten_cluster_profiles_get_a_row_each():
    means = 8 * np.random.default_rng(0).normal(size=(10, 6))
    samples = [ma.simulate.latent_profiles(200, means, rng=seed)[0] for seed in (1, 2)]
    result = ma.compare_clusterings(*samples, n_clusters=10, n_resamples=0, rng=0)
    ax, whole = drawn(result, kind="profiles"), np.vstack(samples)
    lines = [line for line in ax.lines if len(line.get_xdata()) == 6]
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 20
    for line, level, cluster in zip(lines[::2], ax.get_yticks(), result.matching[:, 0], strict=True):
        expected = (samples[0][result.clusters[0] == cluster].mean(axis=0) - whole.mean(axis=0)) / whole.std(axis=0)
        assert_allclose(line.get_ydata() - level, expected, rtol=0.01)


@pytest.mark.parametrize("size", [(7, 7), (10, 8)])
@pytest.mark.parametrize("kind", ["null", "scatter"])
def test_legends_and_titles_stay_within_a_small_panel(size, kind):
    km, _, genes = named(20)
    result = ma.mantel(km, genes, null="moments", confidence_level=0.95)
    figure = Figure(figsize=size, layout="constrained")
    axes = [result.plot(ax, kind=kind) for ax in figure.subplots(3, 3).flat]
    figure.draw_without_rendering()
    panel, legend = axes[4].get_window_extent(), axes[4].get_legend().get_window_extent()
    assert panel.contains(*legend.min)
    assert panel.contains(*legend.max)
    assert legend.y0 >= axes[4].transData.transform((0, axes[4].dataLim.y1))[1]
    assert axes[4].title.get_window_extent().width < 1.2 * panel.width


def test_a_legend_does_not_cut_off_the_next_panel():
    km, _, genes = matrices(12)
    left, right = Figure().subplots(1, 2, sharey=True)
    for ax, factor in ((left, 1), (right, 10)):
        ma.mantel(km, factor * genes, n_resamples=0).plot(ax, kind="scatter")
    assert right.get_ylim()[0] < genes.min() < 10 * genes.max() < right.get_ylim()[1]


def test_arrays_made_of_tables_and_flows_are_taken_as_plain_arrays_are():
    flows, other = np.random.default_rng(0).random((2, 6, 6))
    table = ma.Table(flows, list("abcdef"), list("uvwxyz"))
    assert ma.mantel(np.sqrt(table), other).statistic == ma.mantel(np.sqrt(flows), other).statistic
    for function, cells in ((np.sqrt, flows), (np.negative, squareform(pdist(flows)))):
        assert ma.rv(function(ma.Proximity(cells)), other).statistic == ma.rv(function(cells), other).statistic


def test_a_heat_map_of_pvalues_writes_them_and_keeps_large_ones_pale():
    km, habitat, genes = named(12)
    result = ma.pairwise([km, habitat, genes], alternative="less", n_resamples=99, rng=0)
    ax = drawn(result, kind="pvalues")
    assert result.adjusted_pvalues[0, 2] > 0.5
    for text in ax.texts:
        column, row = text.get_position()
        assert float(text.get_text()) == pytest.approx(result.adjusted_pvalues[row, column], abs=0.005)
    assert len(ax.texts) == 6
    assert_allclose(ax.images[0].get_clim(), (0, -np.log10(0.05)))


def test_the_line_under_a_rank_correlation_says_how_it_was_fitted():
    km, _, genes = named(20)
    result = ma.mantel(km, genes, method="spearman", confidence_level=0.9, n_resamples=0)
    assert "least-squares line, 90% interval" in words(drawn(result, kind="scatter"))


@pytest.mark.parametrize("layout", ["constrained", None])
@pytest.mark.parametrize(("width", "ratios"), [(9, [1, 1, 1]), (17.5, [1, 1, 1]), (14, [1, 1, 3]), (24, [1, 1, 1])])
def test_the_panels_of_a_figure_share_their_sizes_of_type(layout, width, ratios):
    km, _, genes = named(20)
    panels = Figure((width, 4), layout=layout).subplots(1, 3, width_ratios=ratios)
    km.plot(panels[0])
    ma.pcoa(km).plot(panels[1], color_by=np.linspace(0, 1, 20))
    ma.mantel(km, genes, **QUICK).plot(panels[2], kind="scatter")
    assert len({ax.title.get_fontsize() for ax in panels}) == 1
    assert len({ax.xaxis.label.get_fontsize() for ax in panels}) == 1
    assert len({ax.get_xticklabels()[0].get_fontsize() for ax in panels[1:]}) == 1
