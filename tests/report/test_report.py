"""One folder, whose names are as awkward as a user's can be, through every form of output."""

import base64
import csv
import shutil
from html.parser import HTMLParser

import pytest

from emdlab.cli import main
from emdlab.lab import Skip
from emdlab.lab.store import Store
from emdlab.lab.tables import read_tables
from emdlab.report import Results, gallery, style, write_report
from tests.lab.workshop import Workshop

NAME = "=<b>x&_%$|y"
LABEL = r"_costs $5 \undefined{ $6 <i>"


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    shop = Workshop(tmp_path_factory.mktemp("report"))
    shop.write(
        f"algorithm/{NAME}.yaml", (shop.conf / "algorithm/scaled.yaml").read_text() + f"label: '{LABEL}'"
    )
    shop.write("experiment/toy.yaml", "title: <i>A toy</i>\naxes: {dataset: numbers, epsilon: [0.5, 0.25]}")
    shop.sweep(algorithm=[NAME, "within"], seed=range(2))
    shutil.rmtree(shop.conf)  # Nothing can be solved from here on.
    shop.report = write_report(shop.out)
    return shop


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text, self.anchors, self.targets = [], [], [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        for name, value in attributes:
            if name == "id":
                self.anchors.append(value)
            elif name == "href" and value.startswith("#"):
                self.targets.append(value[1:])
            elif name in ("src", "href"):
                self.links.append(value)

    def handle_data(self, data):
        self.text.append(data)


def test_a_users_algorithm_gets_figures_as_pdf_and_png(shop):
    assert (shop.report.figures, shop.report.errors) == (
        ["toy_ratio", "toy_ratio_by_epsilon", "toy_time", "toy_profile"],
        [],
    )
    for name in shop.report.figures:
        assert (shop.out / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (shop.out / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_is_self_contained_and_names_stay_text(shop):
    source = shop.report.page.read_text(encoding="utf-8")
    page = Page(source)
    assert {NAME, "<i>A toy</i>"} <= set(page.text)
    assert not {"i", "script", "link"} & set(page.tags)
    assert page.tags.index("table") < page.tags.index("img") < page.tags.index("pre")
    assert len(page.links) == 4
    assert all(
        base64.b64decode(link.removeprefix("data:image/png;base64,"))[1:4] == b"PNG" for link in page.links
    )
    assert any(text.startswith("emdlab sweep --config-dir conf experiment=toy") for text in page.text)
    assert str(shop.out.parent) not in source


def test_each_claim_links_to_a_figure_and_to_its_worst_run(shop):
    page, runs = Page(shop.report.page.read_text(encoding="utf-8")), shop.report.tables.runs
    assert set(page.targets) <= set(page.anchors) and len(page.anchors) == len(set(page.anchors))
    linked = runs[runs["run"].isin([target.removeprefix("run-") for target in page.targets])]
    assert dict(linked.groupby("algorithm")["ratio_upper"].max()) == dict(
        runs.groupby("algorithm")["ratio_upper"].max()
    )
    assert "figure-toy_ratio" in page.targets


def test_names_stay_text_in_csv_markdown_and_latex(shop):
    with open(shop.out / "runs.csv", newline="") as file:
        assert {row["algorithm"] for row in csv.DictReader(file)} == {f"'{NAME}", "within"}
    assert r"| own | =\<b\>x\&\_%\$\|y |" in (shop.out / "claims.md").read_text()
    latex = (shop.out / "summary.tex").read_text()
    assert r"=\textless{}b\textgreater{}x\&\_\%\$\textbar{}y &  & 2 &" in latex
    assert all(rule in latex for rule in (r"\toprule", r"\midrule", r"\bottomrule"))


def test_figures_redraws_the_same_bytes_from_the_store_alone(shop, tmp_path):
    def files(folder):
        return {
            f.relative_to(folder): f.read_bytes() for f in folder.rglob("[!.]*.*") if "sqlite" not in f.name
        }

    shutil.copy(shop.out / "store.sqlite", tmp_path)
    assert main(["figures", str(tmp_path)]) == 0
    assert files(tmp_path) == files(shop.out)
    assert len(files(tmp_path)) == 17


def test_a_rerun_draws_only_the_figures_that_are_missing_or_outdated(shop, tmp_path):
    folder = shutil.copytree(shop.out, tmp_path / "copy")
    kept, lost = folder / "figures" / "toy_ratio.pdf", folder / "figures" / "toy_time.pdf"
    kept.write_text("as it was")
    lost.unlink()
    assert write_report(folder, redraw=False).page.read_bytes() == shop.report.page.read_bytes()
    assert (kept.read_text(), lost.is_file()) == ("as it was", True)
    with Store(folder) as store:
        store.note("algorithm", {"within": {"label": "Renamed"}})
    write_report(folder, redraw=False)
    assert kept.read_bytes().startswith(b"%PDF")


def test_registered_figures_see_stored_objects_and_one_failure_spares_the_rest(shop, tmp_path, monkeypatch):
    gallery.registered()
    monkeypatch.setattr(gallery, "_PLATES", {})
    monkeypatch.setattr("emdlab.report.publish.automatic_plates", lambda *_: [])
    for plates in ("profile_plates", "violation_plates"):
        monkeypatch.setattr(f"emdlab.report.publish.{plates}", lambda *_: [])
    seen = []

    @gallery.figure("broken", experiments=["toy"], caption="")
    def broken(results):
        return results.runs["absent"]

    @gallery.figure("unsuited", experiments=["toy"], caption="")
    def unsuited(results):
        raise Skip("too few runs")

    @gallery.figure("fine", experiments=["other", "toy"], caption="")
    def fine(results):
        row = next(results.runs.itertuples())
        seen.extend(
            [results.answer(row) / results.instance(row).a, results.optimum(row).answer / row.opt_upper]
        )
        return style.subplots()[0]

    shutil.copytree(shop.out, tmp_path / "copy")
    (tmp_path / "copy" / "figures" / "theirs.png").touch()
    report = write_report(tmp_path / "copy")
    assert seen == pytest.approx([1.5, 1])
    (error,) = report.errors
    assert error.startswith("cannot draw broken: KeyError: 'absent' (test_report.py")
    assert {file.name for file in report.figure_folder.iterdir()} == {"fine.pdf", "fine.png", "theirs.png"}


def test_a_registered_figure_marks_the_runs_that_failed(tmp_path):
    shop = Workshop(tmp_path)
    shop.sweep(algorithm="unruly", fault=["none", "raises"], n=[1, 2], seed=0)
    with Store(shop.out) as store:
        results = Results.of(store, read_tables(store))
    fig, (ax,) = style.subplots()
    style.plot_series(ax, results, results.runs, "n")
    style.note_failures(fig, results)
    assert [(text.get_position()[0], text.get_text()[-3:]) for text in ax.texts] == [(1, "1/2"), (2, "1/2")]
    assert fig.texts[0].get_text() == "Failed runs: unruly 2 of 4 (error at fault=raises)."
