"""The book's sources, and the project files that must stay in step with the package."""

import re
import tomllib

import pytest
import yaml
from packaging.specifiers import SpecifierSet

import manypions
from manypions import resources
from manypions.book import render, sources
from manypions.book.ensembles import named
from manypions.book.figures.bibtex import BOOK_TITLE
from manypions.book.listings import locate
from manypions.book.markup import plain_markdown
from manypions.description.model import load_description


def load(name):
    return yaml.safe_load((resources.ROOT / name).read_text(encoding="utf-8"))


def test_the_conda_environment_matches_pyproject():
    project = tomllib.loads((resources.ROOT / "pyproject.toml").read_text())["project"]
    python, *_, pip = load("environment.yml")["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(project["requires-python"])
    assert sorted(pip["pip"]) == sorted([*project["dependencies"], "-e ."])


def test_the_citation_file_is_current_and_asks_for_the_paper():
    citation = load("CITATION.cff")
    assert citation["version"] == manypions.__version__
    assert load("_config.yml")["title"] == BOOK_TITLE
    assert BOOK_TITLE in citation["title"]
    assert "arXiv:2307.15014" in citation["message"]


def test_the_workflow_installs_the_tex_that_the_builder_asks_for():
    steps = load(".github/workflows/book.yml")["jobs"]["build"]["steps"]
    assert any(render.TEX_PACKAGES in step.get("run", "") for step in steps)
    assert '--url "$ADDRESS" --repository "$SOFTWARE"' in steps[-2]["run"]
    assert steps[-1]["with"]["path"] == "_build/html"


def test_every_page_is_in_the_table_of_contents():
    listed = {resources.ROOT / f"{page.source}.md" for page in sources.contents()[0]}
    assert set(resources.BOOK.rglob("*.md")) <= listed


def test_the_default_book_has_two_volumes_of_one_matter_the_free_field_and_sea_quarks():
    assert named([]) == named(None)
    small, large, free, sea = map(load_description, named(None))
    assert small.shape[0] < large.shape[0]
    assert (small.quarks, small.input.beta) == (large.quarks, large.input.beta)
    assert small.sources.matrix_shape(small.shape) == large.sources.matrix_shape(large.shape)
    assert free.closed_form
    assert (sea.matter.sea, sea.sources) == (2, small.sources)


def test_bundled_names_outside_the_default_book_may_come_as_text():
    assert named("quenched-8 free") == ["quenched-8", "free"]


@pytest.mark.parametrize(
    "given",
    [["a.toml", "free"], "a.toml,free", "a.toml, free", "a.toml free", '["a.toml", "free"]'],
)
def test_a_list_of_ensembles_may_come_as_text(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.toml", "run 1, hot.toml"):
        (tmp_path / name).touch()
    assert named(given) == ["a.toml", "free"]
    assert named("run 1, hot.toml") == ["run 1, hot.toml"]


def test_a_source_link_lands_on_the_definition():
    assert locate("manypions.log_correlators") == (
        "manypions.contraction.correlators",
        "log_correlators",
    )
    assert locate("manypions.book.sources.Page.name") == ("manypions.book.sources", "Page")
    assert locate("manypions.book.sources.VARIABLE") == ("manypions.book.sources", "")
    assert locate("manypions.book.sources.Page.nothing") is None


def test_every_source_link_and_released_listing_has_a_target():
    """A build finds the same, but only after it has run every chapter."""
    text = "\n".join(page.text for page in sources.contents()[0])
    links = re.findall(r"\{source\}`(?:[^`<]*<)?([\w.]+)>?`", text)
    listings = load("_config.yml")["sphinx"]["config"]["manypions_listings"].split()
    heirs = [f"manypions.{entry.split('=')[-1]}" for entry in listings]
    assert len(links) > 20
    assert [name for name in links + heirs if locate(name) is None] == []


def test_myst_becomes_markdown_that_jupyter_shows():
    myst = (
        "(sec-a)=\n## A\n\nSee {numref}`fig-b`, {eq}`eq-c` and {doc}`this <eos>`.\n\n"
        "$$\nx\n$$ (eq-c)\n\n```{admonition} Mind\n:class: note\n"
        "The {cite:p}`abbott2023,key`.\n```\n"
    )
    assert plain_markdown(myst) == (
        "## A\n\nSee Figure *b*, (c) and this.\n\n"
        "$$\nx\n\\tag{c}\n$$\n\n> **Mind**\n>\n> The [Abbott et al. 2023, "
        "[arXiv:2307.15014](https://arxiv.org/abs/2307.15014); key].\n"
    )
