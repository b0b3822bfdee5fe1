"""A display profile: the screen's geometry, rate and light."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from nest_lab.config.photometer import Readings, check_readings, read_photometer
from nest_lab.config.schema import Section, Words, validate
from nest_lab.files.yaml_file import read_yaml


class Luminance(Section):
    """Light in cd/m²: a gamma curve from `black` to `peak`, or a photometer's `table`."""

    peak: float | None = Field(None, gt=0, le=1e6)
    gamma: float | None = Field(None, ge=0.2, le=5)
    black: float = Field(0.0, ge=0)
    table: Readings | None = None

    @field_validator("table", mode="before")
    @classmethod
    def _table_from_its_file(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str):
            return read_photometer((info.context or {}).get("folder", Path()) / value)
        return value

    @model_validator(mode="after")
    def _one_description(self) -> "Luminance":
        if self.table is not None:
            if self.peak or self.gamma or self.black:
                raise ValueError('has a "table", which sets peak, gamma and black. Remove those.')
            check_readings(self.table)
        elif self.peak is None or self.gamma is None:
            raise ValueError("needs {peak: 170, gamma: 2.2} or {table: readings.csv}.")
        elif self.black >= self.peak / 2:
            raise ValueError('"black" must be below half of "peak".')
        return self


class Display(Section):
    """A flat screen with square pixels, seen from straight in front of its centre."""

    name: Words = "display"
    nominal: bool = False
    resolution: tuple[int, int]
    width_cm: float = Field(ge=1, le=10_000)
    distance_cm: float = Field(ge=1, le=10_000)
    refresh_hz: float = Field(ge=10, le=2000)
    bits: Literal[8, 10] = 8
    screen: int = Field(0, ge=0)
    luminance: Luminance

    @field_validator("resolution", mode="before")
    @classmethod
    def _resolution_as_written(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = [part.strip() for part in value.lower().replace("×", "x").split("x")]
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError("must be the width and the height in pixels, as in [1920, 1080].")
        return value

    @field_validator("resolution")
    @classmethod
    def _resolution_of_a_screen(cls, pixels: tuple[int, int]) -> tuple[int, int]:
        if not all(64 <= side <= 16_384 for side in pixels):
            raise ValueError("each side must be from 64 to 16384 pixels.")
        return pixels

    @field_validator("bits", mode="before")
    @classmethod
    def _bits_as_a_plain_number(cls, value: Any) -> Any:
        return int(value) if value in (8, 10, "8", "10") else value


def load_display(path: Path | str) -> Display:
    """Read and check a profile, and the photometer table that it names."""
    return validate(Display, read_yaml(Path(path)), Path(path))
