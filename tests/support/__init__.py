"""The helpers, sample files and oracles that several test files share."""
