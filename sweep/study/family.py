"""What sequences and sets have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

from sweep.kinds.families import FAMILY_KINDS
from sweep.study.settings import KindSettings, Quantity


class Family(ABC):
    @property
    @abstractmethod
    def names(self) -> frozenset[str]:
        """The parameters that it uses."""

    @property
    @abstractmethod
    def least_dimension(self) -> int: ...

    @property
    @abstractmethod
    def definition(self) -> dict[str, Any]:
        """Its entry in a study, in one spelling. Stores keep it, so that spelling must last."""

    @property
    def adapts(self) -> bool:
        """Whether it is another family in another dimension."""
        return False

    @property
    def identity(self) -> Any:
        """The definition, with the dimension if it adapts to one."""
        return self.definition

    def within(self, dimension: Quantity) -> Self:
        """This family, for a function in so many variables."""
        return self


@dataclass(frozen=True)
class KindFamily(Family):
    kind: str
    settings: KindSettings

    @property
    def names(self) -> frozenset[str]:
        return self.settings.names

    @property
    def least_dimension(self) -> int:
        return FAMILY_KINDS[self.kind].only_dimension or 1

    @property
    def definition(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.settings.definition}

    @property
    def adapts(self) -> bool:
        return FAMILY_KINDS[self.kind].only_dimension is None

    @property
    def identity(self) -> Any:
        return self.definition, str(self.settings.numbers["dimension"].node)

    def within(self, dimension: Quantity) -> Self:
        return replace(self, settings=self.settings.within(dimension))
