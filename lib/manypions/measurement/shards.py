"""One of several runs that share out an ensemble's files, and know nothing of each other."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from manypions.description.model import Description
from manypions.errors import InputError
from manypions.inputs.chain import Chain
from manypions.inputs.kind import Job


class Shard(NamedTuple):
    """The `number`-th of `total` shards, counted from 0."""

    number: int
    total: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        """From "I/N", as --shard takes it."""
        found = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
        if not found or int(found[2]) == 0:
            raise InputError(f"--shard {text!r:.60} should be I/N, such as 3/20 for one of 20")
        shard = cls(int(found[1]), int(found[2]))
        if shard.number >= shard.total:
            raise InputError(
                f"--shard {shard}: shards count from 0, so the last is {shard.total - 1}/"
                f"{shard.total}"
            )
        return shard

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"

    def share(self, jobs: Sequence[Job]) -> Sequence[Job]:
        """Every `total`-th of all the ensemble's jobs.

        Give the finished and the excluded ones too, so that a share is the same whenever it starts.
        """
        return jobs[self.number :: self.total]


def require_files(description: Description) -> None:
    """Refuse an ensemble that cannot be cut into shards."""
    if description.input.files:
        return
    why = "has one configuration; leave out --shard"
    if isinstance(description.input, Chain):
        why = "makes each field from the last; leave out --shard, or run several seeds"
    raise InputError(
        f"{description.path.name}: --shard shares out input files, but kind = "
        f'"{description.input.kind}" {why}'
    )
