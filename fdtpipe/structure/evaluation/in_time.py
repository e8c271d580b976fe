"""Availability and Birnbaum importance as time passes, where luck has a say."""

from dataclasses import replace

import numpy as np

from fdtpipe.analysis.availability import availability_table
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.analysis.mission import Mission
from fdtpipe.analysis.over_time import OverTime, birnbaum_by_time, by_time, probabilities_at
from fdtpipe.structure.evaluation.evaluation import Evaluation


def evaluate_in_time(evaluation: Evaluation, mission: Mission) -> OverTime:
    """Each moment stands alone. Nothing tells how long luck lasts, so there is no time to failure."""
    p = probabilities_at(mission.lives, mission.times)
    availability = by_time(list(map(availability_table, evaluation.levels_under(p))), mission.times)
    moments = [replace(evaluation, distribution=Distribution(evaluation.graph.causes, each)) for each in p]
    birnbaum = birnbaum_by_time([each.importance(["availability"], ["birnbaum"])[0] for each in moments], mission.times)
    steady_state = None
    if all(life.settles for life in mission.lives):
        steady_state = evaluation.levels_under(probabilities_at(mission.lives, np.inf))[0].tolist()
    return OverTime(mission.moment, steady_state, availability, None, birnbaum)
