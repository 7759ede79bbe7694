import csv
import io
import shutil
import string
import subprocess

import matplotlib as mpl
import numpy as np
import pytest

from manypions.book.ensemble import Ensemble
from manypions.book.figures import bibtex, fonts, marks, style
from manypions.book.figures.drawing import Drawing, figure
from manypions.book.figures.export import export
from manypions.book.figures.numbers import NUMBERS, plotted_numbers
from manypions.book.needs import fluctuations
from manypions.description.model import from_tables
from manypions.measurement.model import Measurement


def ensemble(name, configurations=2):
    tables = {"name": name, "lattice": {"shape": [2, 2, 2, 4]}, "analysis": {"seed": 7}}
    description = from_tables({**tables, "input": {"kind": "eigenvalues", "files": "x.npy"}})
    labels = tuple(map(str, range(configurations)))
    return Ensemble(Measurement(description, labels, checksums={"x.npy": "0" * 64}), style.Look(0))


@figure("lines", alt="Lines.", needs=[fluctuations])
def lines(ensembles):
    fig, axes = style.panels(ensembles)
    for e, ax in zip(ensembles, axes, strict=True):
        ax.plot([0, 1], label=e.label)
        ax.set_xticks([0], [e.label])
    style.legend(fig)
    return Drawing(fig, "Lines.", "exact")


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (lambda ax: ax.plot([1, 2], [3, 4]), {"x": [1, 2], "y": [3, 4]}),
        (lambda ax: ax.scatter([1], [3], c=[5]), {"x": [1], "y": [3], "value": [5]}),
        (lambda ax: ax.axhline(0.25), {"y": [0.25]}),
        (lambda ax: ax.axvspan(2, 3), {"x": [2, 3]}),
        (
            lambda ax: ax.errorbar([1], [5], yerr=2, xerr=0.5),
            {"x": [1], "y": [5], "x_low": [0.5], "x_high": [1.5], "y_low": [3], "y_high": [7]},
        ),
        (
            lambda ax: ax.fill_between([1, 2, 3, 4], [0, 1, np.nan, 2], [5, 6, 7, 8]),
            {"x": [1, 2, 4], "y_low": [0, 1, 2], "y_high": [5, 6, 8]},
        ),
        (
            lambda ax: ax.fill_betweenx([1, 2], [0, 1], [5, 6]),
            {"y": [1, 2], "x_low": [0, 1], "x_high": [5, 6]},
        ),
        (
            lambda ax: ax.hist([0.5, 1.5, 1.6], [0, 1, 2]),
            {"x_low": [0, 1], "x_high": [1, 2], "y_low": [0, 0], "y_high": [1, 2]},
        ),
        (lambda ax: ax.stairs([4], [0, 2]), {"y": [4], "x_low": [0], "x_high": [2]}),
        (
            lambda ax: ax.pcolormesh([0, 2, 4], [0, 2], [[7, 8]]),
            {"x": [1, 3], "y": [1, 1], "value": [7, 8]},
        ),
        (lambda ax: ax.imshow([[7], [8]]), {"x": [0, 0], "y": [0, 1], "value": [7, 8]}),
    ],
)
def test_plain_matplotlib_is_read_back_into_the_csv(draw, expected):
    fig, ax = style.single()
    draw(ax)
    table = rows(plotted_numbers(fig))
    columns = {key: [float(row[key]) for row in table] for key in NUMBERS if table[0][key]}
    assert columns == expected


def test_units_come_from_the_labels_also_of_a_shared_axis():
    fig, (top, bottom) = style.grid(2, 1, sharex=True)
    top.plot([1], [2], label="_hidden")
    top.set_ylabel(r"$\ln [C]$")
    bottom.set_xlabel(r"$\mu_I$ [MeV]")
    (row,) = rows(plotted_numbers(fig))
    assert list(row.values())[1:7] == ["hidden", "line", r"$\mu_I$", "MeV", r"$\ln [C]$", "1"]


def test_an_untitled_panel_is_named_after_its_column():
    fig, axes = style.grid(2, 2)
    axes[0].set_title("raw")
    axes[1].set_title("corrected")
    axes[3].plot([1], [2])
    assert rows(plotted_numbers(fig))[0]["panel"] == "corrected, panel 4"


def test_the_caption_says_why_an_ensemble_is_missing():
    plate = lines([ensemble("many"), ensemble("one", 1)])
    assert [e.name for e in plate.ensembles] == ["many"]
    assert "“one” is left out, because it is a single configuration" in plate.caption
    assert lines([ensemble("one", 1)]).figure is None


def test_names_stay_text_in_the_legend_and_the_csv(tmp_path):
    names = ["=1+1", r"_a $\frac$ \$ {", string.punctuation + " é"]
    plate = lines([ensemble(name) for name in names])
    _, record = export(plate, tmp_path)
    assert len(plate.figure.legends[0].texts) == 3
    assert "\U000f0024" not in (tmp_path / "lines.svg").read_text(encoding="utf-8")
    series = [row["series"] for row in rows((tmp_path / "lines.csv").read_text("utf-8"))[::2]]
    assert series == ["'=1+1", *names[1:]]
    assert record["seed"] == 7
    assert record["inputs"]["=1+1: x.npy"] == "0" * 64


def test_the_csv_holds_the_data_and_not_where_they_are_drawn():
    fig, ax = style.single()
    marks.points(ax, [3, 4], [5, 6], "a", [[1, 1], [2, 3]], shift=-0.16)
    marks.bars(ax, [0, 2], [7], "b", horizontal=True)
    marks.record(ax.axvspan(0, 1))
    assert ax.lines[0].get_xdata() == pytest.approx([2.84, 3.84])
    assert [[row[key] for key in NUMBERS] for row in rows(plotted_numbers(fig))] == [
        ["3", "5", "", "", "4", "7", ""],
        ["4", "6", "", "", "5", "9", ""],
        ["", "", "0", "7", "0", "2", ""],
    ]


def test_figures_follow_the_readers_style():
    with mpl.rc_context({"font.size": 17, "axes.prop_cycle": "cycler(color='gy')"}):
        (ax,) = lines([ensemble("a")]).figure.axes
        assert style.Look(1).colour == ax.lines[0].get_color().replace("g", "y")
    assert ax.title.get_fontsize() == ax.get_yticklabels()[0].get_fontsize() == 17
    assert lines([ensemble("a")]).figure.axes[0].title.get_fontsize() == style.RC["font.size"]


def test_twelve_looks_differ_in_colour_and_in_greyscale():
    looks = [style.Look(i) for i in range(12)]
    assert len({look.colour for look in looks}) == 12
    assert len({look.points["marker"] for look in looks}) == 12
    assert len({look.band["hatch"] for look in looks}) == 12


def test_letters_in_no_font_give_one_warning(monkeypatch, recwarn):
    monkeypatch.setattr(fonts, "_warned", set())
    for name in ("\U00013441", "\U00013442 b"):  # a recent addition to the hieroglyphs
        export(lines([ensemble(name)]), None)
    (warning,) = recwarn
    assert "fonts-noto" in str(warning.message)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("package", ["", r"\usepackage{hyperref}"])
def test_a_citation_compiles_whatever_the_name(tmp_path, package):
    _, record = export(lines([ensemble("a")]), None)
    letters = "".join(map(chr, [*range(0xA1, 0x180), *range(0x391, 0x3CA)]))
    names = [string.punctuation, "}", "格子 решётка شبكة 🙂", letters]
    record |= {"ensembles": [{"name": name} for name in names], "page": "a.html", "anchor": "fig-b"}
    site = bibtex.site_address("https://example.org/~me/my_book é&co")
    (tmp_path / "a.bib").write_text(bibtex.entry(record, None, site), encoding="ascii")
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{natbib}}{package}\begin{{document}}"
        r"\nocite{*}\bibliographystyle{plainnat}\bibliography{a}\end{document}"
    )
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a"]
    for command in (latex, ["bibtex", "a"], latex):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout
        assert "Warning--" not in done.stdout
    printed = (tmp_path / "a.bbl").read_text().partition(r"\bibitem")[2]
    assert f"({bibtex.YEAR})" in printed
    assert "SHA" not in printed
    assert len(printed) < 400  # with its key, its link and its markup
