import zipfile

from hatchling.builders.wheel import WheelBuilder

from manypions import resources


def test_the_wheel_holds_the_book_and_the_bundled_ensembles(tmp_path):
    (wheel,) = WheelBuilder(str(resources.ROOT)).build(
        directory=str(tmp_path), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        held = set(archive.namelist())
    sources = [
        resources.ROOT / "_config.yml",
        resources.ROOT / "_toc.yml",
        resources.BOOK / "index.md",
        resources.BOOK / "references.bib",
        resources.DATA / "free.toml",
        *resources.BOOK.rglob("*.md"),
        *resources.BOOK.glob("_static/*.*"),
        *resources.DATA.rglob("*.toml"),
        *resources.DATA.rglob("*.h5"),
    ]
    wanted = {
        f"manypions/bundled/{path.relative_to(resources.ROOT).as_posix()}" for path in sources
    }
    assert wanted | {"manypions/cli.py", "manypions/py.typed"} <= held
