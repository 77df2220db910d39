"""Which policies a run uses: built-in names, functions, and ``file.py:function`` references."""

from __future__ import annotations

import importlib
import importlib.util
import re
import sys
import types
from collections.abc import Mapping, Sequence
from pathlib import Path

from simulator.errors import InputError, listing, suggest
from simulator.policies import AnyPolicy
from simulator.policies.registry import BUILT_IN, Subject
from simulator.scenario import Scenario

Policies = Sequence[str | AnyPolicy] | Mapping[str, str | AnyPolicy]


def subject_of(scenario: Scenario) -> Subject:
    """What the policies of this scenario put in order."""
    if scenario.spec.queues is not None:
        return Subject.COSTS
    return Subject.SENDS if scenario.spec.frame.order == "live" else Subject.FRAME


def choose_policies(scenario: Scenario, policies: Policies | None) -> dict[str, str | AnyPolicy]:
    """The policies that run, by the names that results give them: the caller's, or else the scenario's."""
    return {
        name: policy if callable(policy) or policy in BUILT_IN else _load(scenario, policy)
        for name, policy in policy_names(scenario, policies).items()
    }


def policy_names(scenario: Scenario, policies: Policies | None) -> dict[str, str | AnyPolicy]:
    """Like `choose_policies`, but loading no file."""
    subject = subject_of(scenario)
    asked = asked_policies(scenario, policies)
    suited = {name: policy for name, policy in asked.items() if _can_order(policy, subject)}
    if not suited:
        able = listing(name for name in BUILT_IN if _can_order(name, subject))
        place = scenario.place("policies") if policies is None else "policies"
        raise InputError(f"{listing(asked)} cannot order {subject}; choose from {able}", place=place)
    return suited


def left_out_notes(scenario: Scenario, policies: Policies | None) -> list[str]:
    """A note on the policies that were asked for, but that order something else than this scenario has."""
    subject = subject_of(scenario)
    left_out = [name for name, policy in asked_policies(scenario, policies).items() if not _can_order(policy, subject)]
    return [f"left out {listing(left_out)}, which cannot order {subject}"] if left_out else []


def _can_order(policy: str | AnyPolicy, subject: Subject) -> bool:
    """A user's own policy is taken to suit the scenario that it is given with."""
    is_built_in = isinstance(policy, str) and policy in BUILT_IN
    return not is_built_in or subject in BUILT_IN[str(policy)].subjects


def asked_policies(scenario: Scenario, policies: Policies | None) -> dict[str, str | AnyPolicy]:
    """Every policy that is asked for, by its name, whether or not it suits the scenario."""
    if policies is None:
        for index, name in enumerate(scenario.spec.policies):
            if name not in BUILT_IN:
                remedy = f"a scenario runs no code, so pass it as --policy {name}" if ":" in name else None
                problem = f'"{name}" is no built-in policy; {remedy or suggest(name, BUILT_IN)}'
                raise InputError(problem, place=scenario.place("policies", index))
        policies = scenario.spec.policies
    if isinstance(policies, Mapping):
        named = list(policies.items())
    else:
        named = [
            (_name(policy), policy) for policy in dict.fromkeys([policies] if isinstance(policies, str) else policies)
        ]
    if not named:
        raise InputError("the list is empty; name a policy, like iss", place="policies")
    chosen: dict[str, str | AnyPolicy] = {}
    for name, policy in named:
        # The name becomes part of a file's name, on file systems that ignore case too.
        if not re.fullmatch(r"\w[\w.+-]{0,63}", name):
            problem = "the name cannot be part of a file name; use letters, digits, _ and -"
            raise InputError(problem, place=f'policy "{name}"')
        taken = name in BUILT_IN and policy != name and not BUILT_IN[name].lends_name
        if taken or name.casefold() in map(str.casefold, chosen):
            raise InputError("another policy has this name; rename yours", place=f'policy "{name}"')
        chosen[name] = policy
    return chosen


def policy_file(reference: str) -> Path | None:
    """The Python file that holds a user's policy, or None for a built-in one and for one typed at a prompt."""
    home = reference.rpartition(":")[0]
    if not home or home.endswith(".py"):
        return Path(home) if home else None
    if home in sys.modules:  # such as __main__, which has no import specification
        file = getattr(sys.modules[home], "__file__", None)
        return Path(file) if file and Path(file).is_file() else None
    spec = importlib.util.find_spec(home)
    return Path(spec.origin) if spec and spec.origin else None


def _name(policy: str | AnyPolicy) -> str:
    if isinstance(policy, str):
        return policy.rpartition(":")[2]
    return str(getattr(policy, "__name__", "custom")).replace("<lambda>", "custom")


def _load(scenario: Scenario, reference: str) -> AnyPolicy:
    home, _, name = reference.rpartition(":")
    if not home:
        raise InputError(f'policy "{reference}" is not known; {suggest(name, BUILT_IN)} (yours go by file.py:function)')
    place = f'policy "{reference}"'
    if home.startswith(".") and not home.endswith(".py"):
        raise InputError(f"{home} is neither a module nor a .py file; write file.py:function", place=place)
    try:
        module = (
            _run_file(scenario.moved(reference) or Path(home))
            if home.endswith(".py")
            else importlib.import_module(home)
        )
    except (OSError, ImportError, SyntaxError) as error:
        raise InputError(f"cannot load {home}: {error}; check the name and the code", place=place) from None
    policy: AnyPolicy | None = getattr(module, name, None)
    if not callable(policy):
        functions = [key for key, value in vars(module).items() if isinstance(value, types.FunctionType)]
        remedy = suggest(name, functions) if functions else "define it"
        raise InputError(f'{home} has no function "{name}"; {remedy}', place=place)
    return policy


def _run_file(path: Path) -> types.ModuleType:
    """Compile from the source each time: a bytecode cache can miss an edit made within the same second."""
    module = sys.modules[f"bufsim_policy_{path.stem}"] = types.ModuleType(f"bufsim_policy_{path.stem}")
    module.__file__ = str(path)
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module
