"""A small PLA file, with the quirks that real ones have."""

CIRCUIT = "# two outputs\n.i 3\n.o 2\n.ilb a b c\n.ob f g\n.p 3\n1-0 1~\n-11 | 11\n0 0 2 01\n.e\n"
