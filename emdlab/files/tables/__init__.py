"""Tables as people save them.

`delimited` and `excel` turn a file into rows of text. `layout` finds the header among them, `columns`
gives each column its role, `numbers` reads the cells, and `points` puts it all together.
"""
