"""Settings that describe themselves, so that operators and flags can be made from them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from .errors import MotionLoomError, suggest

T = TypeVar("T")
LARGEST_SEED = 2**31 - 1  # What one of Blender's integer properties holds.


@dataclass(frozen=True)
class Option:
    """One field of a settings class. Its type is that of its default."""

    default: Any
    label: str
    help: str
    limits: tuple[float, float] | None = None
    unit: str = ""
    choices: Mapping[str, str] | None = None
    """Each valid value with its label."""
    least: float = 0.0
    """Where 0 leaves the value to be found: the least that may be given in its place."""
    auto: float = 0.0
    """Where 0 stands for Auto: the value that a field offers when Auto is switched off."""

    def check(self, value: Any) -> None:
        if self.choices is not None and value not in self.choices:
            remedy = suggest(str(value), self.choices)
            raise MotionLoomError(f"{self.label} cannot be '{value}'. {remedy}")
        if self.limits is not None and not self.limits[0] <= value <= self.limits[1]:
            span = f"{self.limits[0]:.10g} to {self.limits[1]:.10g} {self.unit}".strip()
            shown = str(value)[:20] if isinstance(value, int) else f"{value:.10g}"
            raise MotionLoomError(f"{self.label} cannot be {shown}. Give a value from {span}.")
        if self.least and 0 < value < self.least:
            least = f"{self.least:g} {self.unit}".strip()
            raise MotionLoomError(f"{self.label} cannot be {value:.10g}. Give {least} or more.")


def option(default: T, label: str, help: str, **details: Any) -> T:
    described = Option(default, label, help, **details)
    return dataclasses.field(default=default, metadata={"option": described})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of every tool's settings; refuses values outside their range."""

    def __post_init__(self) -> None:
        for name, described in options_of(type(self)).items():
            described.check(getattr(self, name))


def options_of(kind: type[Settings]) -> dict[str, Option]:
    return {field.name: field.metadata["option"] for field in dataclasses.fields(kind)}


S = TypeVar("S", bound=Settings)


def settings_from(kind: type[S], source: Any) -> S:
    """Settings read from the like-named attributes of parsed flags or of Blender properties."""
    return kind(**{name: getattr(source, name) for name in options_of(kind)})


def recast(settings: Settings, kind: type[S]) -> S:
    """As another settings class: the fields that both have keep their value."""
    return kind(
        **{name: getattr(settings, name) for name in options_of(kind).keys() & vars(settings)}
    )
