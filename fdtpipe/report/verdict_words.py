"""The verdict and the advice, which open the page and the terminal. They are written for a manager."""

import numpy as np
import pandas as pd

from fdtpipe.errors import listed
from fdtpipe.report import chance_words, doubt_words, plan_words, utility_words
from fdtpipe.report.results import Results
from fdtpipe.report.stopping_words import least_sure, never_offered, risk_in_words
from fdtpipe.report.wording import percent
from fdtpipe.trust.records import CrossValidation, Precision, RowBounds, Trust
from fdtpipe.trust.tolerance import MOST_RISK
from fdtpipe.trust.verdict import Grade, needs_testing

_FAVOURITE = 2 / 3  # With a greater chance of being first, a component is in no toss-up.
_HEADLINES: dict[Grade, str] = {
    "known": "These figures are as good as the structure and the probabilities that were given.",
    "settled": "These figures can be trusted: little or nothing had to be inferred.",
    "good": "These figures can be trusted, within their intervals.",
    "rough": "These figures are a rough guide only.",
    "untested": "These figures have not been tested against guessing, so treat them with care.",
    "not monotone": "Treat these figures with care: in the rows, a better state often gives a worse outcome.",
    "incomplete": "Treat these figures with care: some tables have no rows yet, and are guessed.",
    "unconfirmed": "Do not use these figures yet: an order of states may be backwards.",
    "unproven": "Treat these figures with care: the model may be no better than guessing.",
    "guesswork": "Do not rely on these figures: the model is no better than guessing.",
}


def verdict(results: Results) -> list[str]:
    """How far to trust the result, and then why."""
    trust = results.trust
    grade = results.verdict.grade
    if trust.bounds is None:
        but = f", but for {results.independence.in_words}" if results.independence else ""
        return [
            _HEADLINES[grade],
            *chance_words.cases_at_odds(results),
            f"Nothing was inferred. The components are taken to fail independently{but}.",
            *doubt_words.in_verdict(results),
            *_sampled(results),
        ]
    doubts = chance_words.cases_at_odds(results)
    if trust.splits_matter:
        doubts.append(chance_words.splits_matter(results, trust.splits_matter))
    sentences = [_HEADLINES[grade], *doubts]
    if trust.precision and grade in ("settled", "good", "rough") and not (doubts and trust.precision.enough):
        sentences += _precise(results, trust.precision)
    if trust.cross_validation and grade not in ("settled", "good") and needs_testing(trust):
        sentences.append(_tested(trust.cross_validation, of_tables=bool(trust.tables)))
    if results.hierarchy.by_chance:
        sentences += _with_chances(trust, trust.bounds)
    else:
        sentences += [*_agreed(trust, trust.bounds), _inferred(trust.bounds, trust.follows_rows)]
    if trust.one_expert:
        sentences.append(_one_expert(trust))
    if trust.intervals.resampled in ("rows", "experts"):
        sentences.append("The intervals leave out the model's own error.")
    return sentences + doubt_words.in_verdict(results) + _sampled(results)


def _precise(results: Results, precision: Precision) -> list[str]:
    if precision.unoffered:
        return [never_offered(precision.unoffered, results.system.levels)]
    sentences = [risk_in_words(precision)]
    if results.trust.doubts:
        sentences.append("That is if the probabilities are right.")
    if not precision.enough and precision.risk > MOST_RISK:
        sentences.append(least_sure(precision, results.system.levels, results.availability is not None))
    elif not precision.enough:
        sentences.append("But one slip could still move a chance far, or change the ranking.")
    if not precision.enough and results.provenance.config.get("model", {}).get("kind") != "coherent":
        sentences.append('The tree makes poor use of few rows: try kind = "coherent" under [model].')
    return sentences


def _one_expert(trust: Trust) -> str:
    experts = trust.agreement.experts if trust.agreement else None
    if experts is None:
        return "No row names its expert, so all may rest on one person, whose bias no check can show."
    return f"All rests on one person, {experts['expert'].iloc[0]}, whose bias no check can show."


def _sampled(results: Results) -> list[str]:
    if "standard_error" not in results.ranking:
        return []
    return [f"They are estimates from {results.sampled_cases:,} random cases, and \u00b1 gives a standard error."]


def _tested(check: CrossValidation, of_tables: bool) -> str:
    subject = "they had not seen, the tables" if of_tables else "it had not seen, the model"
    tested = f"Tested on rows that {subject} got {check.error:.0%} wrong"
    if check.guess_error is None:
        return f"{tested}."
    return f"{tested}; always guessing the commonest outcome gets {check.guess_error:.0%} wrong."


def _agreed(trust: Trust, bounds: RowBounds) -> list[str]:
    agreement = trust.agreement
    if agreement is None or (bounds.consistent and agreement.share > 0.995):
        if not bounds.consistent:
            return ["Some rows contradict each other."]
        if agreement and not trust.follows_rows:
            return ["No row contradicts another, but the model departs from what they say."]
        return ["No row contradicts another."]
    sentences = [f"The experts agree with their consensus in {min(agreement.share, 0.99):.0%} of the rows."]
    if agreement.experts is not None and len(agreement.experts) > 1:
        least, most = agreement.experts["agreement"].agg(["min", "max"])
        sentences.append(f"By expert, that runs from {least:.0%} to {most:.0%}.")
    return sentences


def _with_chances(trust: Trust, bounds: RowBounds) -> list[str]:
    """Chances never contradict each other, and no row settles any situation but its own."""
    all_agree = bounds.consistent and (trust.agreement is None or trust.agreement.share > 0.995)
    sentences = [] if all_agree else _agreed(trust, bounds)
    if bounds.inferred == 0:
        return [*sentences, "The rows cover every situation."]
    where = "In the table that is least covered, the" if len(trust.tables or ()) > 1 else "The"
    return [*sentences, f"{where} situations that no row covers arise {percent(bounds.inferred)} of the time."]


def _inferred(bounds: RowBounds, followed: bool) -> str:
    if bounds.inferred == 0 and not followed:
        return "If the system is monotone, the rows settle every situation, but the model gives some another outcome."
    if bounds.inferred == 0:
        return "The rows cover every situation."
    share = percent(bounds.inferred)
    if not bounds.complete:
        share = f"up to {share}"
    where = f"{share} of all situations" if bounds.table is None else f"situations that arise {share} of the time"
    rows = "the rows" if bounds.consistent else "undisputed rows"
    return f"The outcome is inferred, not settled by {rows}, in {where}."


def advice(results: Results) -> list[str]:
    """What to buy, or else to improve first, and by how much it would help; or why that cannot be said."""
    found = results.verdict
    verb = "buy" if plan_words.has_purchases(results) else "improve"
    if found.grade == "guesswork":
        return [f"The rows cannot tell what to {verb}.", "Check the order of the states, and get more rows."]
    orders = results.trust.orders
    if orders and orders.upsetting:
        guessed = [results.system.name] if results.system.name in orders.unconfirmed else orders.unconfirmed
        names = listed((f"`{name}`" for name in orders.suspect or guessed), 6)
        evidence = "rows" if results.trust.bounds else "tables"
        why = f"The {evidence} speak against it" if orders.suspect else "It is still a guess"
        return [f"There is no advice until the order of {names} is checked.", f"{why}: see the first warnings."]
    if results.decision and plan_words.has_purchases(results):
        return plan_words.advice(results, results.decision)
    return _what_to_improve(results)


def _what_to_improve(results: Results) -> list[str]:
    ranking = results.ranking
    found = results.verdict
    leaders = ranking[ranking["rank"] == 1]
    top = ranking.iloc[0]
    close = _too_close_to_tell(ranking)
    if len(close) > 1:
        return ["The sample cannot tell which component matters most.", f"It is among {listed(close['label'], 6)}."]
    if top["score"] <= 0 and ranking.get("high", ranking["score"]).max() > 0:
        return ["It is too early to say what to improve."]
    if top["score"] <= 0:
        return ["No one component, held in its best state, would improve the outcome."]
    if found.toss_up:
        return _toss_up(ranking)
    if found.grade in ("unproven", "incomplete"):
        return ["It is too early to say what to improve.", f"So far, the rows point to {listed(leaders['label'], 4)}."]
    return _improve_first(results, leaders)


def _improve_first(results: Results, leaders: pd.DataFrame) -> list[str]:
    """The advice where the first rank is clear: its components, what they would gain, and any doubt that is left."""
    top = leaders.iloc[0]
    alone = len(leaders) == 1
    opening = "Improve first" if alone else "Improve first, equally"
    sentences = [f"{opening}: {listed(leaders['label'], 4)}."]
    if results.availability is None:
        sentences.append("This ranks by structure alone. Give the components' probabilities to get availability.")
    else:
        effect = utility_words.effect(results, results.availability.best_case)
        sentences.append(f"Keeping {'it' if alone else top['label']} in its best state would {effect}.")
    orders = results.trust.orders
    unconfirmed = orders.unconfirmed if orders else []
    guessed = leaders["label"][leaders["component"].isin(unconfirmed)].tolist()
    if guessed:
        sentences.append(f"But which state of {listed(guessed, 4)} is the best is still a guess.")
    if "first" in leaders and alone and top["first"] < 0.995:
        sentences.append(f"The chance that it really matters most is about {top['first']:.0%}.")
    return sentences


def _too_close_to_tell(ranking: pd.DataFrame) -> pd.DataFrame:
    """The leader of a sampled ranking, and those within two standard errors of it."""
    if "standard_error" not in ranking:
        return ranking[:1]
    scores = ranking["score"]
    errors = ranking["standard_error"]
    gaps = scores[0] - scores
    errors_of_gaps = np.hypot(errors, errors[0])
    return ranking[gaps <= 2 * errors_of_gaps]


def _toss_up(ranking: pd.DataFrame) -> list[str]:
    favourite = ranking.loc[ranking["first"].idxmax()]
    if favourite["rank"] > 1 and favourite["first"] > _FAVOURITE:
        return [
            "The model's ranking is in doubt.",
            f"It puts {ranking['label'].iloc[0]} first, but the rows point to {favourite['label']}, "
            f"with a chance of {favourite['first']:.0%}.",
        ]
    likely = ranking[(ranking["first"] >= 0.1) | (ranking.index == 0)].nlargest(4, "first")
    if len(likely) <= 1:
        likely = ranking.nlargest(3, "first")
    chances = listed(f"{label} {share:.0%}" for label, share in zip(likely["label"], likely["first"]))
    return ["Which component matters most is a toss-up.", f"The chance of being the one to improve: {chances}."]
