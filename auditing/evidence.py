"""What an audit takes from the solvers. Everything else in it is worked out from the case, in integers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction
from ..models.messages import Message, joined, say
from ..models.offers import Product
from ..models.pricing import Volume
from ..models.quantities import Cost
from ..models.rules import Objective

Status: TypeAlias = Literal["optimal", "feasible", "disputed"]
"""Whether an optimum is proved, is only the best that was found, or had a solver fail or be refuted on it."""
SolverOutcome: TypeAlias = Literal["unreduced", "reduced", "reduction", "unresolved", "unfinished", "refuted", "failed"]
"""How far one solver got. "reduction" is a proof by the reductions alone, which left the solver nothing to do.
"unresolved" is a proof that CP-SAT gave in HiGHS's place, because floating point could not resolve one cost unit."""


class Aim(NamedTuple):
    """One of an audit's optima: the cost that is made least, and the volume that must be bought."""

    objective: Objective
    volume: Volume

    def __str__(self) -> str:
        return f"{self.objective}-{self.volume}"

    @property
    def title(self) -> Message:
        """How a sentence or a table names the optimum, such as "bid cost, floor of the band"."""
        return joined((COSTS[self.objective], VOLUMES[self.volume]), ", ")


OBJECTIVES: tuple[Objective, ...] = ("bid", "payment")
VOLUMES: Mapping[Volume, Message] = {
    "matched": say("up to the requirement"),
    "band": say("floor of the band"),
    "bought": say("the MW bought"),
}
AIMS = tuple(Aim(objective, volume) for volume in VOLUMES for objective in OBJECTIVES)
COSTS = {"bid": say("bid cost"), "payment": say("payment")}


def aims_of(auction: Auction) -> tuple[Aim, ...]:
    """The optima that an audit of this auction asks for. With zonal prices there are none of the payment."""
    return tuple(aim for aim in AIMS if aim.objective in auction.objectives)


@dataclass(frozen=True)
class Proof:
    """The best valid allocation that is known for one aim, and how far the two solvers proved it to be the best."""

    allocation: Allocation
    status: Status
    bound: Cost
    """By the solvers' word, no allocation with as little shortfall costs less."""
    highs: SolverOutcome
    cpsat: SolverOutcome

    @property
    def confirmation(self) -> Message:
        """A sentence that says exactly what each solver showed."""
        if self.highs == self.cpsat == "reduction":
            return say("the exact bound of the reductions proved it, so neither solver was run")
        return joined((_outcome_in_words("HiGHS", self.highs), _outcome_in_words("CP-SAT", self.cpsat)))


@dataclass(frozen=True)
class Evidence:
    """All that the solvers found for one audit. A dossier stores it, so that the audit can be redone without them."""

    proofs: Mapping[Aim, Proof]
    reachable: Mapping[Product, bool | None] = field(default_factory=dict)
    """For each short period, whether any valid allocation reaches its floor. None if that is not known."""


def _outcome_in_words(solver: str, outcome: SolverOutcome) -> Message:
    return {
        "unreduced": say("{solver} proved it on the unreduced case", solver=solver),
        "reduced": say("{solver} proved it on the reduced case", solver=solver),
        "reduction": say("the exact bound of the reductions proved it without {solver}", solver=solver),
        "unresolved": say("{solver} could not tell one cent from the next, so CP-SAT proved it", solver=solver),
        "unfinished": say("{solver} did not finish in time", solver=solver),
        "refuted": say("{solver} ruled out an allocation that is valid and better", solver=solver),
        "failed": say("{solver} failed, or its answer did not pass the exact check", solver=solver),
    }[outcome]
