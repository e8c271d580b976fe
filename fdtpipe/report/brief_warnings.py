"""The gravest warnings, cut short enough for the first page."""

import re
from collections.abc import Sequence

from fdtpipe.report.picture import shortened

_MOST_WARNINGS = 3
_MOST_LETTERS = 150
_OF_NO_WEIGHT = ("Routine notices", "Skipped")  # They tell what is missing, and cast no doubt on what is there.


def in_brief(warnings: Sequence[str]) -> list[str]:
    """The warnings come with the gravest first."""
    weighty = [warning for warning in warnings if not warning.startswith(_OF_NO_WEIGHT)]
    return [_brief(warning) for warning in weighty[:_MOST_WARNINGS]]


def _brief(warning: str) -> str:
    """The whole of a short one; else its first sentence, without any long list of examples."""
    if len(warning) <= _MOST_LETTERS:
        return warning
    sentence = re.split(r"(?<=\.) (?=[A-Z`])", warning, maxsplit=1)[0]
    if len(sentence) <= _MOST_LETTERS:
        return sentence
    # A mark near the start follows a file's name, and what comes before it says nothing.
    claim = re.match(rf"(.{{40,{_MOST_LETTERS}}}?)(: | \()", sentence)
    return f"{claim[1]}." if claim else shortened(sentence, _MOST_LETTERS)
