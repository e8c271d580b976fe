"""Experts' rows: reading them, checking them, and the arrays that learners take."""
