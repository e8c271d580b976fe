"""The stages, with their config and their output folder."""
