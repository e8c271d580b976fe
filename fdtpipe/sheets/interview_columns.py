"""The titles and the marks that an interview adds to an ordinary file of rows."""

ABOUT = "about"  # With subsystems, the table that a row is about.
EXPERT = "interview expert"  # In place of "expert", where the system has taken that name.
TIME = "interview time"
REMARK = "interview remark"
STATUS = "interview status"
STAMP = "interview table"  # What the row was asked about, as `stamps.stamp_of` gives it.
NOTES = (TIME, REMARK, STATUS, STAMP)

# What the status column may say.
SKIPPED = "skipped"
KEPT = "kept despite a contradiction"
CHANGED = "changed after a contradiction"
