"""Learns the tables of a hierarchy that the analyst has laid out."""
