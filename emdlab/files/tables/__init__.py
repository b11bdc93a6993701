"""Tables as people save them.

`delimited` and `excel` turn a file into rows of text. `layout` finds the header among them, `columns` gives
each column its role, `numbers` and `clock` read the cells, and `points` goes through the rows. `meaning`
makes a point set of the numbers; `grids`, `histograms`, `scans` and `specimens` know those kinds of table.
"""
