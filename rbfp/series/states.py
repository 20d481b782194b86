"""The state of each frame of a recording, on its way from its vectors to its field."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from rbfp.errors import InputError, NumericalError, raise_if_passing

Failure = InputError | NumericalError
# Whether the frame with this index is to have a result.
Wanted = Callable[[int], bool]


@dataclass(frozen=True, eq=False)
class FrameState:
    """What has become of the frame with this index so far, or the `Failure` that ended it. `tag` is the caller's."""

    index: int
    content: Any
    tag: Any = None

    def __post_init__(self) -> None:
        raise_if_passing(self.content)

    @property
    def failed(self) -> bool:
        return isinstance(self.content, Failure)

    def or_raise(self) -> "FrameState":
        if self.failed:
            raise self.content
        return self

    def then(self, stage: Callable[[Any], Any]) -> "FrameState":
        """With what this stage makes of its content. A failure costs only its own frame."""
        if self.failed:
            return self
        try:
            return replace(self, content=stage(self.content))
        except (InputError, NumericalError) as error:
            return replace(self, content=error)


def usable(states: Iterable[FrameState]) -> dict[int, Any]:
    """The contents of those that have not failed, by index."""
    return {state.index: state.content for state in states if not state.failed}


def with_neighbours(
    states: Iterable[FrameState], reach: int, enough: Callable[[FrameState, list[FrameState]], bool] = lambda *_: False
) -> Iterator[tuple[FrameState, list[FrameState]]]:
    """Each frame, and all within `reach` of its index, as soon as those have arrived or are `enough`.

    No others are kept, so the memory does not grow with the recording.
    """
    held: list[FrameState] = []
    served = 0
    for latest in chain(states, [None]):
        held += [latest] if latest else []
        while served < len(held):
            current = held[served]
            near = [state for state in held if abs(state.index - current.index) <= reach]
            if latest and latest.index < current.index + reach and not enough(current, near):
                break
            yield current, near
            held = held[held.index(near[0]) :]
            served = held.index(current) + 1
