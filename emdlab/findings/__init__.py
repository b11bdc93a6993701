"""From a sweep's runs to a paper's findings: comparisons, exponents, tables, and single runs.

Everything here reads runs and returns numbers or text. `emdlab.report` draws the pictures.
"""
