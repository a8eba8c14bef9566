"""The zonal model over several investment periods that the regularised study's cases share."""
