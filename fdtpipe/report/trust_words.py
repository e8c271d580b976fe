"""The small print: what the bounds and the intervals cover, and the table of experts."""

import numpy as np

from fdtpipe.errors import listed
from fdtpipe.report.results import Results
from fdtpipe.report.situation_words import situation
from fdtpipe.report.wording import Sheet, percent
from fdtpipe.trust.records import Question, Trust


def as_question(text: str, asked: Question) -> str:
    return f"{text}? (a second opinion)" if asked.again else f"{text}?"


def bounds(results: Results) -> list[str]:
    """Sentences on what the bounds assume, and on any beta that was chosen."""
    trust = results.trust
    found = trust.bounds
    if found is None:
        return []
    used = f"with memberships of at least {found.sure:g} and no contradiction: {found.rows_used:,} of {found.rows:,}."
    if results.hierarchy.by_chance:
        sentences = []
    elif found.certain:
        sentences = [f"The certain bounds assume a monotone system and exact rows. They use the rows {used}"]
    elif found.consistent:
        sentences = [f"The bounds hold only if the system is monotone and no row is a slip. They use the rows {used}"]
    else:
        sentences = [f"Some rows are wrong, so others may be, and the bounds prove nothing. They use the rows {used}"]
    if trust.chosen_betas:
        hierarchy = results.hierarchy
        chosen = [
            f"{beta:g}" if hierarchy.is_one_table else f"{beta:g} for {hierarchy.parts[part].title}"
            for part, beta in trust.chosen_betas.items()
        ]
        sentences.append(f"Cross-validation chose beta = {listed(chosen)}.")
    return sentences


def intervals(trust: Trust) -> list[str]:
    """Sentences on where the intervals come from, and what they cover."""
    count = trust.intervals.resamples
    source = trust.intervals.resampled
    monotone = trust.agreement is None or trust.agreement.monotone
    if not count:
        return []
    if source is None:
        return [f"The intervals come from {count:,} draws of the probabilities that are in doubt."]
    sentences = [] if monotone else ["The rows say that the system is not monotone."]
    if source != "plausible functions":
        return [
            *sentences,
            f"The intervals come from {count:,} refits, with the {source} drawn anew each time.",
            "They cover how the result moves with the rows, but not an error that the model makes every time.",
        ]
    sentences.append(f"The intervals come from {count:,} plausible functions.")
    if not monotone:
        sentences.append("They cover the nearest monotone system, not the real one, which may lie far outside them.")
        sentences.append('Check the order of the states, or use kind = "fdt".')
    elif trust.precision and trust.precision.of_chances:
        sentences.append("They cover the model's own error and the experts', but no bias that all experts share.")
    elif trust.bounds and not trust.bounds.consistent:
        sentences.append("They cover the model's own error, and take contradictions as the experts' slips.")
        sentences.append("They do not cover a system that really is not monotone, or a bias that all experts share.")
    else:
        slips = "" if trust.bounds and trust.bounds.exact else " and the experts' slips"
        sentences.append(f"They cover the model's own error{slips}, if the system is monotone and no bias is shared.")
        if _pass_the_bounds(trust):
            sentences.append("They may pass the bounds, since they count any doubt in the rows and the probabilities.")
    return sentences


def _pass_the_bounds(trust: Trust) -> bool:
    """Whether any interval of availability reaches beyond the bounds."""
    spread = trust.intervals.of("at_least")
    if spread is None or trust.bounds is None or trust.bounds.table is None or not trust.follows_rows:
        return False
    low, high = spread[["low", "high"]].to_numpy().T
    too_low = low < trust.bounds.table["lower"] - 1e-6
    too_high = high > trust.bounds.table["upper"] + 1e-6
    return bool((too_low | too_high).any())


def answers_to_check(results: Results) -> list[str]:
    """A line for each answer on which the result hangs."""
    hierarchy = results.hierarchy
    what = "the chance of" if results.availability else "the share of situations that give"
    lines = []
    for hinge in results.trust.hinges or []:
        table = hierarchy.local(hinge.part)
        expert = f" ({hinge.expert})" if hinge.expert else ""
        subject = "" if hierarchy.is_one_table else f" of {hierarchy.parts[hinge.part].title}"
        checked = "It was never checked." if hinge.answers == 1 else f"{hinge.answers:,} rows say so."
        lines.append(
            f"{hinge.file}, row {hinge.row}{expert} says “{table.levels[hinge.state]}”{subject} "
            f"when {situation(table, np.array(hinge.vector))}. {checked} "
            f"If it were “{table.levels[hinge.other]}”, {what} “{results.system.levels[hinge.level]}” "
            f"could go from {percent(hinge.before)} to {percent(hinge.after)}."
        )
    return lines


def experts_sheet(trust: Trust) -> Sheet | None:
    if trust.agreement is None or trust.agreement.experts is None:
        return None
    rows = []
    for row in trust.agreement.experts.sort_values("agreement", kind="stable").itertuples():
        bias = round(row.bias, 2) + 0  # Adding 0 turns -0 into 0.
        rows.append([row.expert, f"{row.rows:,}", f"{row.agreement:.0%}", f"{bias:+.2f}"])
    return Sheet(["Expert", "Rows", "Agreement", "Bias in levels"], rows)
