"""The doubt about the probabilities in words, and what to measure next."""

from fdtpipe.errors import counted
from fdtpipe.report.results import Results
from fdtpipe.report.wording import Sheet, interval, percent
from fdtpipe.trust.records import Doubt


def in_verdict(results: Results) -> list[str]:
    return [*_what_to_measure(results), *_taken_as_exact(results)]


def doubts_sheet(results: Results) -> Sheet | None:
    doubts = results.trust.doubts
    if doubts is None:
        return None
    header = ["In doubt", f"The chance of “{results.system.levels[doubts.level]}”, from that doubt alone"]
    return Sheet(header, [[_source(results, doubt), _interval(doubt)] for doubt in doubts.sources])


def _what_to_measure(results: Results) -> list[str]:
    doubts = results.trust.doubts
    if doubts is None:
        return []
    widest = doubts.sources[0]
    effect = f"alone puts the chance of “{results.system.levels[doubts.level]}” at {_interval(widest)}"
    if widest.component is None:
        return [f"Ask the experts before you measure: the doubt about the learned structure {effect}."]
    return [f"Measure {_source(results, widest)} next: the doubt about its probabilities {effect}."]


def _taken_as_exact(results: Results) -> list[str]:
    count = results.trust.n_exact_probabilities
    if not count:
        return []
    whose = "The probabilities"
    if count < len(results.own_system.sizes):
        whose += f" of {counted(count, 'component')}"
    return [f"{whose} were taken as exact."]


def _source(results: Results, doubt: Doubt) -> str:
    if doubt.component is None:
        return "(the learned structure)"
    return results.system.components[results.system.index(doubt.component)].title


def _interval(doubt: Doubt) -> str:
    return interval(doubt.low, doubt.high) or f"about {percent(doubt.low)}"
