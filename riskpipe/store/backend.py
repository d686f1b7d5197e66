"""Where a store keeps its files. Every write is all or nothing."""

import os
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from riskpipe.errors import RiskpipeError


class StoreError(RiskpipeError):
    """A store that cannot be read or written."""


class Busy(StoreError):
    """A lock that another run holds."""


class Backend(Protocol):
    """Files by key. A key is a relative path with forward slashes."""

    def locate(self, key: str) -> str:
        """The path or address to show to a user."""

    def exists(self, key: str) -> bool: ...

    def read(self, key: str) -> bytes: ...

    def create(self, key: str, content: bytes) -> bool:
        """Write the file unless it exists. Of any number of racing callers, exactly one gets True."""

    def replace(self, key: str, content: bytes) -> None: ...

    def children(self, key: str) -> list[str]:
        """The names directly below a key, sorted; none if there is no such folder."""

    def delete(self, key: str) -> None: ...

    def lock(self, key: str, wait: float) -> AbstractContextManager[None]:
        """Held by one process at a time, and lost by one that dies. Raises Busy after `wait` seconds."""


@dataclass(frozen=True)
class LocalBackend:
    """A folder on a file system that has hard links."""

    root: Path

    def locate(self, key: str) -> str:
        return str(self.root / key)

    def exists(self, key: str) -> bool:
        return (self.root / key).exists()

    def read(self, key: str) -> bytes:
        try:
            return (self.root / key).read_bytes()
        except OSError as error:
            raise StoreError(f"cannot read {self.locate(key)}: {error.strerror}") from error

    def create(self, key: str, content: bytes) -> bool:
        with self._staged(key, content) as staged:
            try:
                os.link(staged, self.root / key)  # unlike a rename, it refuses an existing target
            except FileExistsError:
                return False
        return True

    def replace(self, key: str, content: bytes) -> None:
        with self._staged(key, content) as staged:
            os.replace(staged, self.root / key)

    def children(self, key: str) -> list[str]:
        folder = self.root / key
        return sorted(name for name in os.listdir(folder) if name[0] != ".") if folder.is_dir() else []

    def delete(self, key: str) -> None:
        try:
            (self.root / key).unlink(missing_ok=True)
        except OSError as error:
            raise StoreError(f"cannot delete {self.locate(key)}: {error.strerror}") from error
        with suppress(OSError):  # up to the first folder that holds something
            for folder in Path(key).parents[:-1]:
                (self.root / folder).rmdir()

    @contextmanager
    def lock(self, key: str, wait: float) -> Iterator[None]:
        from filelock import FileLock, Timeout

        try:
            (self.root / key).parent.mkdir(parents=True, exist_ok=True)
            held = FileLock(self.root / key).acquire(wait)
        except Timeout:
            raise Busy(f"another run has held {self.locate(key)} for {wait / 60:.0f} minutes") from None
        except OSError as error:
            raise StoreError(f"cannot write {self.locate(key)}: {error.strerror}") from error
        with held:
            yield

    @contextmanager
    def _staged(self, key: str, content: bytes) -> Iterator[Path]:
        """The content, safely on disk under a hidden name beside its target."""
        folder = (self.root / key).parent
        staged = folder / f".{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            try:
                with staged.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                yield staged
            finally:
                staged.unlink(missing_ok=True)
            _sync(folder)
        except OSError as error:
            raise StoreError(f"cannot write {self.locate(key)}: {error.strerror}") from error


def _sync(folder: Path) -> None:
    """Make the folder's new name survive a power cut. Windows cannot open a folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
