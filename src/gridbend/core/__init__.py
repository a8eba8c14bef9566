"""What every method shares: the run, its clock and its trace."""
