"""Two cores for one stream of random numbers."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from typing import TypeVar

_Draw = TypeVar("_Draw")
_Value = TypeVar("_Value")
# With fewer numbers in a draw, threads only wait for each other.
WORTHWHILE = 100_000


def evaluated(
    draws: Generator[_Draw, None, None], evaluate: Callable[[_Draw], _Value], size: int
) -> list[_Value]:
    """`evaluate` for each of the draws, which hold about `size` numbers each.

    Two threads take turns to make the next one, so the threads cannot change a figure.
    """
    if size < WORTHWHILE:
        return [evaluate(draw) for draw in draws]
    turn, numbered = Lock(), enumerate(draws)
    values: dict[int, _Value] = {}

    def following() -> tuple[int, _Draw] | None:
        with turn:
            return next(numbered, None)

    def work() -> None:
        try:
            for number, draw in iter(following, None):
                values[number] = evaluate(draw)
        finally:
            # A fault or an interrupt ends the other thread too.
            with turn:
                draws.close()

    with ThreadPoolExecutor(1) as thread:
        helper = thread.submit(work)
        work()
        helper.result()
    return [values[number] for number in range(len(values))]
