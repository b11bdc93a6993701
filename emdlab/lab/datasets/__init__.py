"""The functions behind conf/dataset."""
