"""`emdlab.plot` on tables that are written by hand, so that every mark's place is known."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import emdlab
from emdlab.cli import main
from emdlab.lab.config.figures import Chart, checked_figures, checked_look
from emdlab.report import Results, style
from emdlab.report.automatic import automatic_plates
from emdlab.report.summary import runs_summary


def runs(algorithm="mine", ratio=1.5, bound=np.nan, fails=lambda row: False, **axes):
    """The product of the axes. `ratio` is a number or a function of a row."""
    axes = {"dataset": ["uniform"], "n": [8, 16], "reg": [np.nan], "seed": [0, 1, 2], **axes}
    rows = []
    for values in itertools.product(*axes.values()):
        row = {"algorithm": algorithm, **dict(zip(axes, values, strict=True))}
        value = np.nan if fails(row) else ratio(row) if callable(ratio) else ratio
        measured = {"value": value, "opt_lower": 1.0, "opt_upper": 1.0, "ratio_lower": value}
        measured |= {"ratio_upper": value, "bound": bound, "additive": 0.0, "verdict": "holds"}
        rows.append(row | measured | {"status": "timeout" if fails(row) else "converged", "seconds": value})
    return pd.DataFrame(rows)


def lines(ax):
    return {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_")}


def heights(ax, *values):
    """Where values stand, as shares of the axis."""
    return (ax.transScale + ax.transLimits).transform([(ax.get_xlim()[0], value) for value in values])[:, 1]


def texts(*artists):
    return [text.get_text() for artist in artists for text in artist.texts]


def test_panels_show_the_medians_of_their_own_runs():
    table = runs(dataset=["a", "b"], ratio=lambda r: r["n"] + r["seed"] ** 2 + 100 * (r["dataset"] == "b"))
    fig = emdlab.plot(table, col="dataset", width=5.5)
    assert ([ax.get_title() for ax in fig.axes], fig.get_figwidth()) == (["a", "b"], 5.5)
    drawn = [lines(ax)["mine"].get_xydata().tolist() for ax in fig.axes]
    assert drawn == [[[8, 9], [16, 17]], [[8, 109], [16, 117]]]


def test_failed_runs_are_marked_where_they_failed_and_counted():
    table = runs(seed=range(8), fails=lambda row: row["n"] == 16 and row["seed"] < 4)
    for keys in ({}, {"x": "ratio", "y": "n"}, {"x": "seconds"}, {"x": "ratio", "y": "algorithm"}):
        fig = emdlab.plot(table, **keys)
        assert "mine 4 of 16 (timeout at n=16)" in " ".join(texts(fig)[0].split())
        assert ("4/16" if keys else "4/8") in texts(*fig.axes)[0]
    assert emdlab.plot(table).axes[0].texts[0].get_position()[0] == 16
    assert runs_summary(table)[["n", "runs", "failed"]].to_numpy().tolist() == [
        ["8", "8", ""],
        ["16", "8", "4"],
    ]


def test_an_algorithm_that_always_failed_is_in_the_figure():
    fig = emdlab.plot(runs(fails=lambda row: True), filter="n>=8")
    assert len(texts(*fig.axes)) == 2
    assert "mine" in lines(fig.axes[0])


def test_an_algorithm_without_the_x_axis_is_a_level_line_and_in_every_panel():
    table = pd.concat([runs(reg=[0.1, 0.2]), runs("plain", 1.25)])
    assert list(lines(emdlab.plot(table, x="reg").axes[0])["plain"].get_ydata()) == [1.25, 1.25]
    assert ["plain" in lines(ax) for ax in emdlab.plot(table, col="reg").axes] == [True, True]
    assert "plain" in lines(emdlab.plot(table, filter={"reg": 0.1}).axes[0])


def test_a_huge_bound_flattens_nothing_and_a_ratio_near_one_shows():
    (ax,) = emdlab.plot(runs(ratio=lambda row: 1 + row["n"] / 100, bound=1e4)).axes
    assert np.diff(heights(ax, 1.08, 1.16)) > 0.3
    assert "bound 10,000" in texts(ax)[0]
    (ax,) = emdlab.plot(pd.concat([runs("fine", 1.0001), runs("rough", 3.0), runs("low", 0.2)])).axes
    places = heights(ax, 0.2, 1, 1.0001, 3)
    assert 0 < places[0] < places[-1] < 1
    assert np.diff(places).min() > 0.04


def test_a_bound_is_drawn_with_its_additive_term():
    (ax,) = emdlab.plot(runs(bound=1.0).assign(additive=0.75)).axes
    assert [1.75, 1.75] in [list(line.get_ydata()) for line in ax.lines if line.get_linestyle() == "--"]


def test_infinite_ratios_are_counted():
    fig = emdlab.plot(runs(ratio=lambda row: np.inf if row["seed"] == 0 else 2))
    assert "2 of 6 runs" in " ".join(texts(fig)[0].split())


def test_datasets_and_parameters_are_apart_unless_pooled():
    table = runs(dataset=["a", "b"], reg=[0.1, 0.2], ratio=lambda row: 1 + row["reg"])
    drawn = lines(emdlab.plot(table).axes[0])
    assert list(drawn) == [f"mine, {name}, reg = {reg}" for name in "ab" for reg in (0.1, 0.2)]
    assert [line.get_ydata()[0] for line in drawn.values()] == [1.1, 1.2, 1.1, 1.2]
    assert list(lines(emdlab.plot(table, pool=["dataset", "reg"]).axes[0])) == ["mine"]
    assert texts(emdlab.plot(table, x="reg")) == ["Pooled over n."]
    assert len(runs_summary(table)) == 8


def test_no_two_series_look_alike():
    table = pd.concat([runs(f"a{at}", seed=[0], reg=[1, 2] if at < 3 else [1]) for at in range(14)])
    drawn = lines(emdlab.plot(table).axes[0]).values()
    assert len({(to_hex(line.get_color()), line.get_marker()) for line in drawn}) == 17
    assert (
        len({look["color"] for look in style.algorithm_styles({f"a{at}": {} for at in range(12)}).values()})
        == 12
    )


def test_a_colour_is_kept_and_mathematics_is_opted_into():
    files = {
        "red": {"color": "#ff0000", "label": "$x$", "mathtext": True},
        "slot": {"color": 0, "label": "$5"},
    }
    chosen = style.algorithm_styles(
        {name: checked_look(name, file, "") for name, file in files.items()} | {"other": {}}
    )
    assert [chosen[name]["color"] for name in files] == ["#ff0000", style.PALETTE[0]]
    assert [chosen[name]["label"] for name in files] == ["$x$", r"\$5"]
    for file in ({"color": "reddish"}, {"label": r"$\nothing$", "mathtext": True}):
        with pytest.raises(emdlab.InputError, match="its file"):
            checked_look("mine", file, "its file")


@pytest.mark.parametrize(
    ("written", "kept"),
    [("n=8,32", [8, 32]), ({"n": [16]}, [16]), ("n > 8 and n != 32", [16]), ({"n": ">=16"}, [16, 32])],
)
def test_filters(written, kept):
    (ax,) = emdlab.plot(runs(n=[8, 16, 32]), filter=written, logy=True).axes
    assert (list(lines(ax)["mine"].get_xdata()), ax.get_yscale()) == (kept, "log")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"y": "second"}, "did you mean 'seconds'"),
        ({"wdth": 3}, "did you mean 'width'"),
        ({"filter": "n=9"}, "n is 8, 16"),
        ({"filter": "__import__('os')"}, "cannot read the filter"),
        ({"x": "dataset", "logx": True}, "cannot be logarithmic"),
        ({"x": "reg"}, "no run has both"),
        ({"band": "quartile"}, "did you mean 'quartiles'"),
        ({"ylim": [2, 1]}, "ylim must be a low and a higher end"),
        ({"ylim": [0, 2], "logy": True}, "ylim must be positive"),
        ({"order": "mien"}, "did you mean 'mine'"),
        ({"slope": "steep"}, "slope takes finite numbers"),
        ({"style": "gplot"}, "did you mean 'ggplot'"),
    ],
)
def test_bad_keys_name_their_cause(keys, message):
    with pytest.raises(emdlab.InputError, match=message):
        emdlab.plot(runs(), **keys)


def test_a_style_file_is_stored_as_data_and_a_store_runs_nothing(tmp_path):
    (tmp_path / "mine.mplstyle").write_text(
        "font.size: 11\ntext.usetex: True\naxes.prop_cycle: cycler(color='r')"
    )
    (keys,) = checked_figures([{"style": "mine.mplstyle"}], "", [tmp_path]).values()
    assert keys == {"style": {"font.size": 11, "axes.prop_cycle": ["#ff0000"]}}
    (ax,) = emdlab.plot(runs(), **keys).axes
    assert (ax.xaxis.label.get_size(), lines(ax)["mine"].get_color()) == (11, "#ff0000")
    for stored in (str(tmp_path / "mine.mplstyle"), {"axes.prop_cycle": "cycler(color='r')"}):
        with pytest.raises(emdlab.InputError):
            Chart.of({"style": stored})


def test_the_command_draws_named_columns_from_a_csv_file(tmp_path, capsys):
    runs(dataset=[r"$\bad$", "_b"]).to_csv(tmp_path / "runs.csv", index=False)
    words = ["plot", str(tmp_path), "--x", "dataset", "--y", "status", "--hue", "n", "--out"]
    assert main([*words, str(tmp_path / "new" / "it.svg")]) == 0
    assert r"$\bad$" in (tmp_path / "new" / "it.svg").read_text()
    assert main([*words, "it.doc"]) == 2
    assert "choose from pdf, png, svg" in capsys.readouterr().err


def band(ax):
    """The lowest and the highest end of the first band, at its first x."""
    corners = ax.collections[0].get_paths()[0].vertices
    ends = corners[corners[:, 0] == corners[0, 0], 1]
    return [ends.min(), ends.max()]


def test_bands_and_the_axis_that_follows_them():
    table = runs(seed=range(9), ratio=lambda row: 1000 if row["seed"] == 8 else 1 + row["seed"])
    assert band(emdlab.plot(table).axes[0]) == [1, 1000]
    assert band(emdlab.plot(table, band="ci").axes[0]) == [2, 8]  # The second and the eighth of nine.
    (ax,) = emdlab.plot(table, band="quartiles").axes
    assert band(ax) == [3, 7]
    assert ax.get_ylim()[1] < 10
    assert "fewer than 6 seeds" in emdlab.plot(runs(), band="ci").note


def test_limits_are_kept_and_what_lies_beyond_is_counted():
    fig = emdlab.plot(runs(ratio=lambda row: 1 + row["seed"], n=[8, 16, 64]), ylim=[0, 2.5], xlim=",20")
    assert (fig.axes[0].get_ylim(), fig.axes[0].get_xlim()[1]) == ((0, 2.5), 20)
    assert fig.note == "Beyond the limits: 5 of 9 runs."


def test_the_order_of_series_and_panels_and_the_labels_of_datasets():
    table = pd.concat([runs(name, dataset=["a", "b"]) for name in ("first", "second", "third")])
    table.attrs["datasets"] = {"b": {"label": "$5 b"}}
    fig = emdlab.plot(table, col="dataset", order=["third", "b"])
    assert texts(*fig.legends) == ["third", "first", "second"]
    assert [ax.get_title() for ax in fig.axes] == [r"\$5 b", "a"]


def test_a_bound_is_proven_or_claimed_or_left_out():
    table = runs(bound=1.25).assign(verdict="violated")
    for claim, word in (("mine", "claimed"), ("certified", "proven")):
        for keys in ({}, {"x": "ratio", "y": "algorithm"}):
            legend = texts(*emdlab.plot(table.assign(claim=claim), **keys).legends)
            assert [entry for entry in legend if "bound" in entry] == [f"{word} bound"]
        assert ("claimed" in runs_summary(table.assign(claim=claim))["bound"][0]) == (word == "claimed")
    assert texts(*emdlab.plot(table, bounds=False).legends) == ["mine"]


def test_the_fit_and_a_reference_slope_against_one_over_epsilon():
    table = runs(n=[8], epsilon=[0.5, 0.25, 0.1], ratio=lambda row: 3 / row["epsilon"] ** 2)
    (ax,) = emdlab.plot(table, x="1/epsilon", y="seconds", fit=True, slope=1).axes
    assert (ax.get_xscale(), ax.get_yscale(), texts(ax)) == ("log", "log", ["slope 2.00 [2.00, 2.00]: mine"])
    (fitted,) = [line for line in ax.lines if line.get_linewidth() == 3 and len(line.get_xdata())]
    assert fitted.get_ydata() == pytest.approx(3 * fitted.get_xdata() ** 2)
    assert np.polyfit(*np.log(lines(ax)["slope 1"].get_data()), 1)[0] == pytest.approx(1)


def test_automatic_figures_skip_panels_with_one_value_of_x():
    table = pd.concat([runs(dataset=["a", "b"]), runs(dataset=["fixed"], n=[5])], ignore_index=True)
    results = Results(table, None, None, table[:0], {}, None, {})
    plates = {plate.name: plate for plate in automatic_plates("it", table)}
    assert [ax.get_title() for ax in plates["it_ratio_by_n"].draw(results).axes] == ["a", "b"]
    assert len(plates["it_ratio"].draw(results).axes) == 3
