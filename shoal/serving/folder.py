"""The data folder of `shoal up`: a folder for each shard, their count, a lock and a secret."""

import contextlib
import fcntl
import re
import secrets
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import click

from common.slots import MAX_SHARDS
from shoal.private_files import replacing
from shoal.serving.lifetime import cores


@dataclass
class ClusterFolder:
    path: Path
    shard_count: int  # that is wanted. The catalog says how many there are

    @classmethod
    @contextlib.contextmanager
    def opened(cls, path: Path, wanted: int | None) -> Iterator[Self]:
        """Holds the folder's lock. `wanted` is the shard count that the user asked for."""
        with contextlib.ExitStack() as held:
            try:
                path.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = held.enter_context((path / "lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                count = _shard_count(path, wanted)
            except BlockingIOError:
                raise click.ClickException(f"{path} is in use by another `shoal up`") from None
            except OSError as error:
                raise click.ClickException(f"cannot use {path}: {error.strerror}") from None
            yield cls(path.absolute(), count)

    def shard(self, number: int) -> Path:
        return self.path / f"shard-{number}"

    def shards_to_run(self) -> int:
        """Those that are wanted, and any beyond them that may not have been drained yet."""
        numbers = (re.fullmatch(r"shard-([0-9]+)", each.name) for each in self.path.iterdir())
        return max([self.shard_count, *(int(found[1]) + 1 for found in numbers if found)])

    def want(self, count: int) -> None:
        if count != self.shard_count:
            _write(self.path / "shards", str(count))
            self.shard_count = count

    def remove_shard(self, number: int) -> None:
        shutil.rmtree(self.shard(number), ignore_errors=True)

    def secret_file(self) -> Path:
        """Without a secret, any user of this machine could go around the password to a shard."""
        file = self.path / "secret"
        if not file.exists():
            _write(file, secrets.token_hex(32))
        return file


def _shard_count(path: Path, wanted: int | None) -> int:
    file = path / "shards"
    if wanted or not file.exists():
        _write(file, str(wanted or min(cores(), MAX_SHARDS)))
    text = file.read_bytes().strip()
    if not text.isdigit() or not (count := int(text)):
        raise click.ClickException(f"{file} should hold the number of shards")
    return count


def _write(file: Path, line: str) -> None:
    with replacing(file) as output:
        output.write(f"{line}\n".encode())
