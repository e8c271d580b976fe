"""The generators, simulated experts, peers and trials that the tests and the scripts share. It is not in the wheel."""
