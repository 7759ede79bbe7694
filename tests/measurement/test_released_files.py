"""A file of each format, as the release that brought that format wrote it. Never remake them."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import manypions
from tiny_ensembles import run

FIELDS = {"log_correlators": "given_log_correlators", "plaquette": "plaquettes"}
FIELDS |= {"residual": "residuals"}
INDEX = ("configurations", "origins", "inputs/", "streams")


def numbers(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        held = [it for it in names if isinstance(file[it], h5py.Dataset)]
        return {it: file[it][...] for it in held if not it.startswith(INDEX)}


def loaded(measurement, dataset):
    if dataset == "bulk":
        return [(measurement.bulk.first, measurement.bulk.last)] * len(measurement.configurations)
    field, _, inner = dataset.partition("/")
    return (
        getattr(measurement, field)[inner]
        if inner
        else getattr(measurement, FIELDS.get(field, field))
    )


@pytest.mark.parametrize(
    ("folder", "version", "chain"),
    [
        ("format-1", 1, True),
        ("format-2-rates", 2, True),
        ("format-2-weights", 2, False),
        ("format-3", 3, True),
        ("format-3-sea", 3, True),
        ("format-4", 4, False),
    ],
)
def test_it_opens_whole_and_its_chain_can_be_extended(tmp_path, folder, version, chain):
    shutil.copytree(Path(__file__).with_name(folder), tmp_path, dirs_exist_ok=True)
    (path,), (description,) = tmp_path.glob("*.h5"), tmp_path.glob("*.toml")
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == version
        labels = tuple(file["configurations"].asstr())
    before = numbers(path)
    assert run("inspect", path).exit_code == 0
    found = manypions.load(description)  # each chain's description asks for more than is stored
    assert found.configurations[: len(labels)] == labels
    assert (len(found.configurations) > len(labels)) == chain
    for dataset, values in before.items():
        np.testing.assert_array_equal(loaded(found, dataset)[: len(labels)], values)
    assert numbers(path).keys() == before.keys()
