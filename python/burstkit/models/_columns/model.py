"""A model of times and sizes, with other columns added."""

from burstkit.models._base.model import Model, from_document


class WithColumns(Model):
    """What `fit` gives for a trace that has columns.

    Its packets are those of `base` for the same seed, and each also has a value in every column.
    Numbers and categories take the values that the trace had. Keys are made-up integers.
    """

    name = "columns"

    def __init__(self) -> None:
        raise TypeError("a model with columns comes from burstkit.fit or burstkit.load")

    @property
    def base(self) -> Model:
        """The model of the times and sizes alone."""
        return from_document({**self._parameters["base"], "fit": self.fit_info})

    def _details(self) -> dict[str, str]:
        base = self.base
        columns = ", ".join(f"{name} ({kind})" for name, kind in self.kinds.items())
        return {"model": f"{base.name} with columns", **base._details(), "columns": columns}
