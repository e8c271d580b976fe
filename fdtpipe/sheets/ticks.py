"""The marks, in lower case, that may stand in a column of memberships in place of 1 and 0."""

TICKS = ["\u2713", "\u2714", "\u2714\ufe0f", "\u2611", "\u2705", "\u221a", "\u2022", "yes", "y", "true"]
CROSSES = ["x", "\u00d7", "\u2717", "\u2718", "\u2612"]
UNTICKED = ["\u2610", "no", "n", "false"]
