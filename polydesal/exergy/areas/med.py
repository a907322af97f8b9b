"""The units of a multi-effect distiller. Effects, preheaters, flash boxes and ejectors need no rule."""

from __future__ import annotations

from pyomo.core.base.block import BlockData

from polydesal.exergy.rules import Rule, rule_of
from polydesal.unit_models.condenser import CondenserData


@rule_of.register(CondenserData)
def _condenser(unit: BlockData) -> Rule:
    """It is there to make distillate, so the feed gets its warmth for nothing."""
    return Rule(serves=["condensate_outlet"])
