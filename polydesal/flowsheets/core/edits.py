"""Notices edits of a model that was handed to the user, since studies run on compiled copies of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

from pyomo.core.base.block import BlockData
from pyomo.environ import Block, Constraint, Expression, Objective, Param, Var
from pyomo.network import Arc

from polydesal.errors import InputError

State = dict[int, tuple[Any, tuple[Any, ...], str]]
"""Each component by its ``id``, with all that a solve would read of it, and a name that outlasts it."""

_MOST_NAMED = 3
_INERT = (Var, Param, Expression)
"""A new one of these changes nothing until a constraint or an objective uses it."""


class Watch:
    """The models that a plant has handed out, each with its state after the last study."""

    def __init__(self) -> None:
        self._states: WeakKeyDictionary[Any, State] = WeakKeyDictionary()

    def hand_out(self, make: Callable[[], Any]) -> Any:
        """The model that ``make`` gives, which may load a solution into one that is watched already."""
        untouched = not self._edits()
        model = make()
        if untouched:
            self.accept()
        if model not in self._states:
            self._states[model] = model_state(model)
        return model

    def accept(self) -> None:
        """Take the models as they now are for unedited."""
        for model in list(self._states):
            self._states[model] = model_state(model)

    def refuse_edits(self) -> None:
        """Raise ``InputError``, naming the components, if a model was edited."""
        if edits := self._edits():
            more = f" and {len(edits) - _MOST_NAMED} more" if len(edits) > _MOST_NAMED else ""
            raise InputError(
                f"plant.model was edited ({'; '.join(edits[:_MOST_NAMED])}{more}), but studies build and "
                "compile their own models and would ignore that. Undo it or load the case again; then change "
                "a case key with plant.update, or anything else with plant.customize"
            )

    def _edits(self) -> list[str]:
        return [
            edit
            for model, before in self._states.items()
            for edit in _differences(before, model_state(model))
        ]


class _Same:
    """An expression, compared by identity: ``==`` on Pyomo's would build an equation."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.expression is self.expression


_FACTS: dict[Any, Callable[[Any], tuple[Any, ...]]] = {
    Var: lambda v: (v.fixed, v.value if v.fixed else None, v.bounds, v.is_continuous()),
    Constraint: lambda c: (c.active, _Same(c.expr)),
    Objective: lambda o: (o.active, _Same(o.expr), o.sense),
    Block: lambda b: (b.active,),
    Arc: lambda a: (a.active,),
    Expression: lambda e: (True, _Same(e.expr)),
    Param: lambda p: (True, repr(p.value)),
}


def model_state(model: BlockData) -> State:
    """All that a solve would read of a block.

    The first of each component's facts is whether it is in force.
    """
    return {
        id(member): (member, facts(member), name)
        for kind, facts in _FACTS.items()
        for component in model.component_objects(kind, descend_into=True, sort=False)
        if kind is not Param or component.mutable
        for name in [component.name]
        for member in component.values()
    }


def _differences(before: State, after: State) -> Iterator[str]:
    for key, (component, facts, _) in after.items():
        if key not in before:
            if component.ctype not in (*_INERT, Block) and facts[0]:
                yield f"{component.name} was added"
        elif facts != before[key][1]:
            on, off = ("fixed", "freed") if component.ctype is Var else ("activated", "deactivated")
            word = "changed" if facts[0] == before[key][1][0] else on if facts[0] else off
            yield f"{component.name} was {word}"
    for name in dict.fromkeys(name for key, (_, _, name) in before.items() if key not in after):
        yield f"{name} was removed"
