"""The two ends of the pipe to a worker process."""
