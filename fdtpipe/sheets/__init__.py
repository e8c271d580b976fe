"""Reads tables as people really save them. One reader serves repositories and structure tables."""
