"""A line for each case that ends, under which a terminal also shows a bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gridbend.driver.output.log import say


@contextmanager
def progress(total: int) -> Iterator[Callable[[int, str, dict[str, Any]], None]]:
    """Yields a function that takes the count of ended cases, and the last one's name and row."""
    with ExitStack() as stack:
        bar = None
        if hasattr(sys.stdout, "isatty") and sys.stdout.isatty():
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(soft_wrap=True), transient=True))
            task = bar.add_task("Ctrl-C keeps the finished cases", total=total)

        def show(count: int, name: str, row: dict[str, Any]) -> None:
            detail = f"cost {row['cost']:,.2f}" if "cost" in row else row["message"]
            say(f"{count:>{len(str(total))}}/{total} {name}: {row['status']}; {detail}")
            if bar is not None:
                bar.update(task, completed=count)

        yield show
