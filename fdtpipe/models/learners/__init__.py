"""Learners of a whole system: each takes the rows by table, and gives every table that is not known."""
