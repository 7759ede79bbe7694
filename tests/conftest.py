import gc
from pathlib import Path

import pytest
from hypothesis import settings

gc.set_threshold(20_000)  # the default 700 spends a twentieth of the time in searching for garbage
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def samples():
    """Files written by other lattice codes, which are kept outside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the other codes' sample files are not in ../shared/samples")
    return folder
