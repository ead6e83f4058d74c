"""The one place where a dossier asks which kind of market it holds."""

from typing import Any

from ...models.rules import Rules
from .auction import AuctionDossier
from .interface import DossierKind
from .tertiary import TertiaryDossier


def kind_of(rules: Rules) -> DossierKind[Any, Any, Any]:
    """Return what writes and checks the dossiers of the cases under this rule set."""
    return TertiaryDossier() if rules.has.activations else AuctionDossier()
