"""What elimination and sampling both work out."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.analysis.availability import below


@dataclass(frozen=True, eq=False)
class Effects:
    """A part is a component or a subsystem. Its best state stands in `level_given` for the states that it lacks."""

    level: np.ndarray  # [j]: Pr{phi = j}
    states: np.ndarray  # [part, s]: the chance that the part is in state s
    level_given: np.ndarray  # [part, s, j]: Pr{phi = j} if the part is held in state s
    decides: np.ndarray | None = None  # [part, s, j]: Birnbaum importance, where it was counted

    @property
    def net_fall(self) -> np.ndarray:
        """[part, s, j]: how much less likely phi >= j is in state s - 1 than in s."""
        short = below(self.level_given)
        return -np.diff(short, axis=1, prepend=short[:, :1])

    def potential(self, utility: np.ndarray) -> np.ndarray:
        """[part]: the utility gained by holding it in its best state."""
        return (below(self.level) - below(self.level_given[:, -1]))[:, 1:] @ np.diff(utility)
