"""The date of a report. It has no time of day, so that a run and its stages one by one write the same bytes."""

import os
from datetime import UTC, date, datetime

from fdtpipe.errors import InputError, quoted

# In English, as is the rest of the page, whatever the locale.
_MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)


def report_day() -> date:
    """Today, or the day of SOURCE_DATE_EPOCH, by which reproducible builds fix the date."""
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "").strip()
    if not epoch:
        return datetime.now().astimezone().date()
    try:
        return datetime.fromtimestamp(int(epoch), UTC).date()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not {quoted(epoch)}.") from None


def day_in_words() -> str:
    day = report_day()
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"
