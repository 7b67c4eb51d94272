"""The side of a format that runs in the workers: compressed chunks, to files and back."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from numpy.typing import NDArray

from gwgen_xr.io.output.folder import Folder
from gwgen_xr.io.output.layout import Layout

Content = bytes | memoryview
CompressedChunk = tuple[str, tuple[int, ...], Content]  # a variable, a chunk's numbers, and its bytes


class Codec(Protocol):
    def compress(self, chunk: NDArray) -> Content: ...

    def expand(self, content: Content, values: int) -> Content:
        """A chunk of that many values. Damage may raise anything."""


class Holder(ABC):
    """Where chunks can be read back."""

    codec: Codec

    @abstractmethod
    def fetch(self, layout: Layout, task: int, names: Iterable[str]) -> Iterator[CompressedChunk]:
        """A task's chunks of these variables. An empty one stands for what cannot be read."""

    @abstractmethod
    def describe(self, layout: Layout, task: int, name: str, numbers: tuple[int, ...]) -> str:
        """The piece that a chunk belongs to, as its user would look for it."""


@dataclass
class Keeper(Holder):
    folder: Folder
    codec: Codec

    @abstractmethod
    def keep(self, layout: Layout, task: int, chunks: Iterator[CompressedChunk]) -> int:
        """Store a task's chunks, and return their size."""

    @abstractmethod
    def files(self, layout: Layout, task: int, name: str) -> list[str]:
        """The keys under which a task may have stored a variable."""

    def describe(self, layout: Layout, task: int, name: str, numbers: tuple[int, ...]) -> str:
        first, *others = self.files(layout, task, name)
        return f"{first} to {others[-1]}" if len(others) > 7 else " or ".join([first, *others])
