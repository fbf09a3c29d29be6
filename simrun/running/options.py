"""The choices that cannot change a result: where work runs, is saved, and shows its progress."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Progress:
    """This one shows nothing. The command line has one that does."""

    def tell(self, message: str) -> None:
        """Say something once."""

    def stage(self, title: str) -> Callable[[float], None]:
        """Begin a stage. Call what is returned with the share that is done."""
        return lambda done: None

    def track(self, title: str, items: Iterable[T], count: int) -> Iterator[T]:
        update = self.stage(title) if count else lambda done: None
        for done, item in enumerate(items, start=1):
            update(done / count)
            yield item


class RunOptions(NamedTuple):
    """With `saves` and no `out`, results go to a folder under ``runs/``."""

    jobs: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    force: bool = False
    saves: bool = True
    progress: Progress = Progress()
