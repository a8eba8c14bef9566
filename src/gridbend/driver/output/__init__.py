"""What a run leaves behind: its log, its files and its checkpoint."""
