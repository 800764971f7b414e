"""Several models as one."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from burstkit._errors import BurstkitError, warn
from burstkit.models._base.model import Model, from_document


class Superposition(Model):
    """Independent models merged into one stream; made by `superpose` or by adding models.

    Some models are busy at about the same times in every run. Such a part begins at a random point
    of its run, so that the parts do not burst in step. The `interval` is the shortest of the
    parts', and `load` scales every part. It has the columns that all parts have, and no two parts
    share a key.
    """

    name = "superposition"

    def __init__(self, models: Iterable[Model]) -> None:
        parts: list[dict[str, Any]] = []
        names: dict[str, str] = {}
        in_step = False
        for model in models:
            if not isinstance(model, Model):
                raise BurstkitError(f"only models can be superposed, not {type(model).__name__}")
            names |= model.kinds
            in_step |= model._engine.period_ns > 0
            if isinstance(model, Superposition):
                parts += model._parameters["parts"]
                in_step |= model._has_random_phases()
            else:
                parts.append(model._document())
        # Without the entry, a file stays readable by releases that know only version 1.
        super().__init__({"parts": parts} | ({"phases": "random"} if in_step else {}))
        if lost := [name for name in names if name not in self.kinds]:
            warn(
                f"not every part has these columns, so the sum has none of them: {', '.join(lost)}"
            )

    def _has_random_phases(self) -> bool:
        parts = self._parameters["parts"]
        return "phases" in self._parameters or any(part["model"] == "joint" for part in parts)

    @property
    def parts(self) -> list[Model]:
        """The models that are merged."""
        return [from_document(part) for part in self._parameters["parts"]]

    def _details(self) -> dict[str, str]:
        names = Counter(part["model"] for part in self._parameters["parts"])
        return {"parts": ", ".join(f"{count} {name}" for name, count in names.items())}


def superpose(models: Iterable[Model]) -> Superposition:
    """Merge models into one. Each part is independent, also when one model is listed twice."""
    return Superposition([models] if isinstance(models, Model) else models)
