"""Parameters that divide the runs among training, tuning, calibration and test."""

from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gentwin.params.section import Number, OpenFraction, Positive, PositiveCount, Section


class Assignment(Section):
    """Gives the logs whose names match, or a time range within them, to one part."""

    logs: str
    to: Literal["train", "tune", "calibration", "test", "ignore"]
    start_s: Number | None = None
    stop_s: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start_s is not None and self.stop_s is not None and self.start_s >= self.stop_s:
            raise ValueError("start_s must be before stop_s")
        return self


class SplitParams(Section):
    cross_fit: bool = True
    folds: Annotated[PositiveCount, Field(ge=2, le=50)] | None = None
    tune_fraction: OpenFraction = 0.1
    calibration_fraction: OpenFraction = 0.1
    train_events: PositiveCount = 20
    tune_events: tuple[PositiveCount, PositiveCount] = (8, 100)
    calibration_events: tuple[PositiveCount, PositiveCount] = (20, 200)
    test_events: PositiveCount = 20
    separate_run: bool = False
    newest_s: Positive | None = None
    since: datetime | str | None = None
    assign: tuple[Assignment, ...] = ()

    @field_validator("since", mode="before")
    @classmethod
    def _time_or_name(cls, value: Any) -> Any:
        if isinstance(value, date):
            raise ValueError(f'put it in quotes, as "{value}": DVC cannot read a bare date')
        with suppress(ValueError):
            return datetime.fromisoformat(str(value))
        return value if value is None else str(value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tune_fraction + self.calibration_fraction >= 1:
            raise ValueError("tune_fraction and calibration_fraction leave nothing for training")
        for key in ("tune_events", "calibration_events"):
            fewest, most = getattr(self, key)
            if fewest > most:
                raise ValueError(f"{key} must be [fewest, most]")
        return self
