"""Learners, which turn rows into a complete structure function, and their scikit-learn estimators."""
