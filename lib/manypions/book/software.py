"""Where a book's software comes from, and the words that tell a reader how to get it."""

import re
from urllib.parse import quote

from manypions.errors import InputError
from manypions.version import __version__

PLACEHOLDER = "<!-- The build says here how to install. -->"
_ADDRESS = re.compile(r"(?i)https?://[a-z0-9.-]+(:\d+)?/[^?#@\s]+(@[\w./-]+)?", re.ASCII)


def repository_address(address: str | None) -> str:
    """A git repository's address, with any @REVISION, safe in a link and in a shell; or ""."""
    if not address:
        return ""
    if not _ADDRESS.fullmatch(address):
        # The address is not repeated, since what is wrong with it may be a password.
        raise InputError(
            "--repository: give the public address of a git repository, without a user or a "
            "password, as in https://example.org/manypions or https://example.org/manypions@v1"
        )
    return quote(address, safe=":/%~@+,=")


def home(repository: str) -> str:
    """The repository's own page: its address without the revision."""
    return repository.partition("@")[0]


def how_to_install(repository: str) -> str:
    """Markdown that says how to install the package from this `repository_address`."""
    made = f"This book was made with manypions {__version__}, which is not on PyPI."
    if not repository:
        return (
            f"{made} Install it with `pip install .` in a copy of its source. This build was not "
            "given the address of that source, so ask whoever published the book."
        )
    command = f"```sh\npip install git+{repository}\n```"
    return f"{made} Install it from [its source]({home(repository)}):\n\n{command}"
