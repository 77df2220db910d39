"""Calling a user's own policy, so that its mistakes become errors that say how to mend them."""

from __future__ import annotations

import hashlib
import inspect
import reprlib
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from simulator.errors import InputError, located
from simulator.frames.live import WaitingSend

if TYPE_CHECKING:
    from numpy.random import Generator


def name_of(policy: Callable[..., Any]) -> str:
    """The name by which an error points to a user's policy."""
    return str(getattr(policy, "__name__", type(policy).__name__))


def check_signature(policy: Callable[..., Any], first_argument: str) -> None:
    """Refuse a policy that cannot be called with ``first_argument`` and a random generator."""
    try:
        signature = inspect.signature(policy)
    except (TypeError, ValueError):  # some callables that are written in C do not tell
        return
    try:
        signature.bind(None, None)
    except TypeError:
        name = name_of(policy)
        raise InputError(
            f"it takes the arguments {signature}, but is called with two; define it as {name}({first_argument}, rng)"
        ) from None


def ordered_by(policy: Callable[..., Any], items: list[Any], rng: Generator, noun: str) -> list[Any]:
    """What ``policy`` returns for a copy of ``items``, as a list. ``noun`` names the items in an error."""
    try:
        result = policy(list(items), rng)
        is_ordered = isinstance(result, Iterable) and not isinstance(result, str | Mapping | Set | WaitingSend)
        # A generator runs the user's code only now.
        ordered = list(result) if is_ordered else None
    except Exception as error:
        line = traceback.extract_tb(error.__traceback__)[-1]
        raise InputError(
            f"it raised {type(error).__name__} in {line.filename}, line {line.lineno}: {error}; "
            f"mend it, bearing in mind that it is given a list of the {noun} and a random generator"
        ) from error
    if ordered is None:
        raise InputError(f"it returned {reprlib.repr(result)}; return a list of the {noun}, in their new order")
    return ordered


def ordered_costs(policy: Callable[..., Any], costs: list[float], rng: Generator) -> list[int]:
    """The positions of ``costs`` in the order in which a user's ``policy`` returns them."""
    with located(f'policy "{name_of(policy)}"'):
        check_signature(policy, "costs")
        ordered = ordered_by(policy, costs, rng, "costs")
        is_same_costs = False
        with suppress(TypeError):  # raised by a value that cannot be counted, and so is no number
            is_same_costs = Counter(ordered) == Counter(costs)
        if not is_same_costs:
            raise InputError(f"it returned {reprlib.repr(ordered)}; return each of the costs once, in their new order")
    positions: dict[float, list[int]] = {}
    for position, cost in reversed(list(enumerate(costs))):
        positions.setdefault(cost, []).append(position)
    return [positions[cost].pop() for cost in ordered]


class OwnLivePolicy:
    """A user's live policy, whose result is checked in every slot. It can be sent to a worker process."""

    def __init__(self, policy: Callable[..., Any]) -> None:
        self._policy = policy
        self._place = f'policy "{name_of(policy)}"'
        with located(self._place):
            check_signature(policy, "sends")

    def __call__(self, sends: list[WaitingSend], rng: Generator) -> list[WaitingSend]:
        with located(self._place):
            ordered = ordered_by(self._policy, sends, rng, "waiting sends")
            unused = set(sends)
            for send in ordered:
                if not isinstance(send, WaitingSend) or send not in unused:
                    raise InputError(_not_on_offer(send, sends))
                unused.remove(send)
        return ordered

    def __reduce__(self) -> tuple[Callable[[bytes], OwnLivePolicy], tuple[bytes]]:
        return _unpacked, (self._packed(),)

    def __repr__(self) -> str:
        """This changes with the policy's code, so that a study does not resume from the runs of an earlier version."""
        return f"<{self._place} {hashlib.sha256(self._packed()).hexdigest()}>"

    def _packed(self) -> bytes:
        """The policy with its code, since a worker may be unable to import the file or notebook that it is from."""
        import cloudpickle

        module = sys.modules.get(getattr(self._policy, "__module__", ""))
        if module is not None:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(self._policy))
        except Exception as error:  # pickling can raise anything
            problem = f"it cannot be copied to a worker ({error}); let it use no open file, lock or connection"
            raise InputError(problem, place=self._place) from None
        finally:
            if module is not None:
                cloudpickle.unregister_pickle_by_value(module)


def _unpacked(packed: bytes) -> OwnLivePolicy:
    import cloudpickle

    return OwnLivePolicy(cloudpickle.loads(packed))


def _not_on_offer(send: object, sends: list[WaitingSend]) -> str:
    if not isinstance(send, WaitingSend):
        return f"its result holds {reprlib.repr(send)}, which is no waiting send; return the sends themselves"
    which = f'the send from "{send.sender}" towards "{send.destination}"'
    if send in sends:
        return f"its result holds {which} twice; return each send once at most"
    return f"its result holds {which} in a form that is not waiting in this slot; return the given sends unchanged"
