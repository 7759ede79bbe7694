"""Version 0.1.0 from this clone's history, importable beside today's code under another name."""

import subprocess
import sys
import tarfile
from importlib import import_module
from io import BytesIO
from pathlib import Path
from types import ModuleType

COMMIT, NAME = "436fca9", "manypions_released"
ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "_build" / "released"


def module(name: str) -> ModuleType:
    """That version's module of this name, such as "lattice.modes"."""
    if not (FOLDER / NAME).exists():
        command = ["git", "-C", str(ROOT), "archive", f"{COMMIT}:lib/manypions"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            for member in files:
                if member.name.endswith(".py") and (source := files.extractfile(member)):
                    target = FOLDER / "partial" / member.name
                    target.parent.mkdir(parents=True, exist_ok=True)
                    target.write_bytes(source.read().replace(b"manypions", NAME.encode()))
        (FOLDER / "partial").rename(FOLDER / NAME)
    if str(FOLDER) not in sys.path:
        sys.path.append(str(FOLDER))
    return import_module(f"{NAME}.{name}")
