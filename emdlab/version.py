"""The one place that states the version. The build, the manual and the run store read it here."""

__version__ = "0.3.0"
