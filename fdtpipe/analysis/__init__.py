"""Availability, derivatives, vectors and importance measures, as functions of a diagram."""
