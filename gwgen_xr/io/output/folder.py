"""A folder of files that appear whole, on a disk or at an fsspec URL, with one owner at a time.

A run owns the folder while its token is there. Its workers look before each block and each file, so those of
a run that was killed or interrupted cannot write into the next run's output.
"""

import os
import secrets
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from gwgen_xr.core.errors import GwgenError

WORK = "unfinished"  # the subfolder that a run removes when it is done


def is_url(target: str) -> bool:
    return "://" in target and not target.startswith(("file://", "local://"))


def local_path(target: str) -> Path:
    return Path(target.split("://", 1)[-1]).expanduser().resolve()


class Folder(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.token = f"run-{secrets.token_hex(8)}"

    @abstractmethod
    def is_file(self) -> bool: ...

    @abstractmethod
    def read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def create(self, key: str) -> AbstractContextManager[IO[bytes]]: ...

    @abstractmethod
    def sizes(self) -> dict[str, int]:
        """Every file, by key."""

    @abstractmethod
    def remove(self, keys: Iterable[str]) -> None:
        """Files or subfolders."""

    @abstractmethod
    def claim(self) -> None: ...

    @abstractmethod
    def release(self) -> None: ...

    @abstractmethod
    def owned(self) -> bool: ...

    def check_owner(self) -> None:
        if not self.owned():
            raise GwgenError(
                f"{self.name} was taken over by another run, or removed, or a worker cannot see it. "
                "Aim one run at it, in a place that all workers share."
            )

    def put(self, key: str, content: bytes | memoryview) -> None:
        with self.create(key) as file:
            file.write(content)


class LocalFolder(Folder):
    def __init__(self, name: str, path: Path) -> None:
        super().__init__(name)
        self.path = path

    @property
    def drafts(self) -> Path:
        return self.path / WORK / self.token

    def is_file(self) -> bool:
        return self.path.is_file()

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    @contextmanager
    def create(self, key: str) -> Iterator[IO[bytes]]:
        final = self.path / key
        # Replacing the run's record can wait a second for the disk. Done from another folder, it would
        # hold up every worker's renames meanwhile.
        among = final.parent if final.parent == self.drafts.parent else self.drafts
        draft = among / f"{self.token}-{secrets.token_hex(8)}"
        try:
            with draft.open("wb") as file:
                yield file
            self.check_owner()
            final.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(final)
        except FileNotFoundError:
            self.check_owner()
            raise
        finally:
            draft.unlink(missing_ok=True)

    def sizes(self) -> dict[str, int]:
        sizes = {}
        for parent, _, names in os.walk(self.path):
            for path in (Path(parent, name) for name in names):
                with suppress(FileNotFoundError):  # a draft of a worker that is still stopping
                    sizes[path.relative_to(self.path).as_posix()] = path.lstat().st_size
        return sizes

    def remove(self, keys: Iterable[str]) -> None:
        for path in (self.path / key for key in keys):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
            for parent in path.parents:
                if parent == self.path or not parent.is_dir() or any(parent.iterdir()):
                    break
                parent.rmdir()

    def claim(self) -> None:
        for drafts in list(self.path.glob(f"{WORK}/run-*")):
            self._withdraw(drafts)
        self.drafts.mkdir(parents=True)

    def release(self) -> None:
        self._withdraw(self.drafts)

    @staticmethod
    def _withdraw(drafts: Path) -> None:
        with suppress(OSError):  # renamed first, so that no worker can add to it
            drafts = drafts.rename(drafts.with_name(f"run-{secrets.token_hex(8)}"))
        shutil.rmtree(drafts, ignore_errors=True)

    def owned(self) -> bool:
        return self.drafts.is_dir()


class RemoteFolder(Folder):
    _OWNER = f"{WORK}/owner"

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        import fsspec

        super().__init__(url)
        try:
            self.files, root = fsspec.core.url_to_fs(url, **options)
            self.files.exists(root)
        except Exception as error:  # each file system has its own, as for missing credentials
            raise GwgenError(f"Cannot reach {url}: {error}") from None
        self.root = root.rstrip("/")

    def is_file(self) -> bool:
        return bool(self.files.isfile(self.root))

    def read(self, key: str) -> bytes | None:
        try:
            return bytes(self.files.cat_file(f"{self.root}/{key}"))
        except (FileNotFoundError, NotADirectoryError):
            return None

    @contextmanager
    def create(self, key: str) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile() as draft:
            yield draft
            self.check_owner()
            draft.seek(0)
            self._upload(key, draft.read())

    def _upload(self, key: str, content: bytes) -> None:
        path = f"{self.root}/{key}"
        if self._has_top:
            self.files.makedirs(path.rpartition("/")[0], exist_ok=True)
        try:
            self.files.pipe_file(path, content)
        except FileNotFoundError:
            if self._has_top:
                raise
            raise GwgenError(
                f"Cannot write {self.name}: there is no bucket {self.root.partition('/')[0]!r}. "
                "Check its name, or create it first."
            ) from None

    @cached_property
    def _has_top(self) -> bool:
        """An object store would create a bucket that it does not see, if it were asked for a folder there."""
        top = self.root.partition("/")[0]
        return not top or bool(self.files.exists(top))

    def sizes(self) -> dict[str, int]:
        self.files.invalidate_cache()
        found = self.files.find(self.root, detail=True) if self.files.exists(self.root) else {}
        root = self.root.strip("/")
        return {path.strip("/").removeprefix(root).lstrip("/"): info["size"] for path, info in found.items()}

    def remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            with suppress(FileNotFoundError):
                self.files.rm(f"{self.root}/{key}", recursive=True)

    def claim(self) -> None:
        self._upload(self._OWNER, self.token.encode())

    def release(self) -> None:
        if self.owned():
            self.remove([self._OWNER])

    def owned(self) -> bool:
        return self.read(self._OWNER) == self.token.encode()


def open_folder(target: str, options: Mapping[str, Any]) -> Folder:
    return RemoteFolder(target, options) if is_url(target) else LocalFolder(target, local_path(target))


def beside(target: str) -> LocalFolder:
    """Where an output grows while the one that it will replace stays whole."""
    path = local_path(target)
    return LocalFolder(target, path.with_name(f"{path.name}.unfinished"))
