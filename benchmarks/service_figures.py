"""A measured ratio beside its target."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    label: str
    ratio: float
    target: float
    detail: str
    at_least: bool = False

    @property
    def missed(self) -> bool:
        return self.ratio < self.target if self.at_least else self.ratio > self.target

    def __str__(self) -> str:
        target = f"{'≥' if self.at_least else '≤'} {self.target:g}"
        return f"{self.label:52} {self.ratio:5.2f}  {target:6}  {self.detail}{'  MISSED' if self.missed else ''}"
