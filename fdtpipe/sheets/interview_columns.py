"""The titles and the marks that an interview adds to an ordinary file of rows."""

EXPERT = "interview expert"  # In place of "expert", where the system has taken that name.
TIME, REMARK, STATUS = NOTES = "interview time", "interview remark", "interview status"
SKIPPED = "skipped"
KEPT = "kept despite a contradiction"
