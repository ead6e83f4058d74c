"""A dossier's members as they are read, and the case that they describe. Nothing here is believed yet."""

from collections.abc import Mapping

from ...models.case import Case
from ...models.errors import InputError
from ..cases.loading import case_from_files
from . import members
from .formats import DossierFormat
from .members import JsonObject
from .untrusted import read_json


class StoredDossier:
    """The parsed members of a dossier whose hashes are right. Making one raises one of `MALFORMED` if they are bad."""

    def __init__(self, dossier_format: DossierFormat, manifest: JsonObject, files: Mapping[str, bytes]) -> None:
        self.format = dossier_format
        self.manifest = manifest
        self.files = files
        """Every member but the manifest."""
        self.rules = read_json(members.RULES, files[members.RULES])
        self.results = read_json(members.RESULTS, files[members.RESULTS])
        self.optima = read_json(members.OPTIMA, files[members.OPTIMA])
        self.options = read_json(members.OPTIONS, files.get(members.OPTIONS, b"{}"))
        self.inputs = {
            name.removeprefix(members.INPUTS): data for name, data in files.items() if name.startswith(members.INPUTS)
        }
        case = self._case_if_zones_do_not_differ()
        self.has_unread_zones = case is None
        """Whether the inputs have zones that the dossier's release passed over."""
        self.case = case or case_from_files(self.inputs, self.options, reads_zones=False)
        """The case as today's release reads it, but for any such zones."""
        self.case_as_audited = self._case_as_audited()
        """The case by which the dossier's figures were worked out. It is `case` itself unless the edition differs."""

    def _case_if_zones_do_not_differ(self) -> Case | None:
        """Return the case as it is read today, or None if the format knew no zones and the inputs may have some."""
        if self.format.has_zones:
            return case_from_files(self.inputs, self.options)
        try:
            case = case_from_files(self.inputs, self.options)
        except InputError:  # If the fault is not in the zones, it is raised again when the rest is read.
            return None
        return None if case.call.zone_of else case

    def _case_as_audited(self) -> Case:
        """Return the case under the edition of the rules that the dossier's release chose for its date."""
        call = self.case.call
        early = self.format.early_editions.get(call.rules.market)
        if early and call.day and not call.edition_named and early.first_day <= call.day <= early.last_day:
            return case_from_files(self.inputs, self.options | {"rules.edition": early.edition}, reads_zones=False)
        return self.case
