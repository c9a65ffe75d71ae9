"""Tasks that each ask a series of questions, answered together.

A step of the optimiser costs little more for many runs than for one. So a task that needs one
optimisation after another is written as a generator, and many such tasks share each batch.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

Question = TypeVar("Question")
Answer = TypeVar("Answer")
Outcome = TypeVar("Outcome")


def in_lockstep(
    tasks: Iterable[Generator[list[Question], list[Answer], Outcome]],
    answer: Callable[[list[Question]], list[Answer]],
) -> list[Outcome]:
    """What each task returns. It yields its next questions, and is sent their answers."""
    going = dict(enumerate(tasks))
    replies: dict[int, list[Answer]] = {}
    outcomes: dict[int, Outcome] = {}
    while going:
        asked = {}
        for i, task in going.items():
            try:
                asked[i] = task.send(replies[i]) if i in replies else next(task)
            except StopIteration as stop:
                outcomes[i] = stop.value
        going = {i: going[i] for i in asked}
        answers = iter(answer([question for own in asked.values() for question in own]))
        replies = {i: [next(answers) for _ in own] for i, own in asked.items()}
    return [outcomes[i] for i in sorted(outcomes)]
