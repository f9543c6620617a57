"""The `schedule` section: when `gentwin schedule` runs each flow."""

from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator

from gentwin.params.section import Positive, Section

_CRON_FORM = 'expected "minute hour day month weekday", such as "0 3 * * *", or null for never'


def _check_cron(text: str) -> str:
    fields = text.split()
    if len(fields) != 5:
        raise ValueError(_CRON_FORM)
    try:
        next(CronSim(text, datetime(2000, 1, 1)))
    except CronSimError as error:
        raise ValueError(f"{str(error).lower()}; {_CRON_FORM}") from None
    except StopIteration:
        raise ValueError(f"that day never comes; {_CRON_FORM}") from None
    return " ".join(fields)


def _check_time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("expected a time zone's name, such as UTC or Europe/Oslo") from None
    return name


Cron = Annotated[str, AfterValidator(_check_cron)]


class ScheduleParams(Section):
    watch: Cron | None = "0 * * * *"
    refresh: Cron | None = None
    recalibrate: Cron | None = None
    check: Cron | None = None
    time_zone: Annotated[str, AfterValidator(_check_time_zone)] = "UTC"
    timeout_s: Positive = 7200
