"""The Benders family: the loop, the master, the subproblems, cuts and stabilisers."""
