"""Every module here is searched for functions marked with `emdlab.report.figure`."""
