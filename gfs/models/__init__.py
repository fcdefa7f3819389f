"""The state machine and the stateless rule base: immutable, printable and streamable."""

from gfs.models._machine import FuzzyStateMachine, Stream
from gfs.models._rule import Rule
from gfs.models._rule_base import FuzzyRuleBase

__all__ = ["FuzzyRuleBase", "FuzzyStateMachine", "Rule", "Stream"]
