"""The functions behind conf/algorithm."""
