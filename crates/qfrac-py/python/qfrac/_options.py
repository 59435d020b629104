"""The keywords that every solve takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict

from qfrac._arrays import count


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. `objective` and `bound` are `None` until there is one."""

    seconds: float
    nodes: int
    objective: float | None
    bound: float | None


class Options(TypedDict, total=False):
    """Gaps and limits. Times are in seconds and memory in MiB. A callback that returns true stops the solve."""

    rel_gap: float | None
    abs_gap: float | None
    time_limit: float | None
    node_limit: int | None
    memory_limit: int | None
    threads: int | None
    callback: Callable[[Progress], object] | None


def native_options(options: Options) -> dict[str, Any]:
    known = Options.__annotations__
    for name in options:
        if name not in known:
            raise TypeError(f"unexpected keyword {name!r}; the solver's options are {', '.join(known)}")
    values: dict[str, Any] = {name: options.get(name) for name in known}
    for name in ("node_limit", "memory_limit", "threads"):
        if values[name] is not None:
            values[name] = count(name, values[name])
    if (callback := options.get("callback")) is not None:
        values["callback"] = lambda *state: callback(Progress(*state))
    return values
