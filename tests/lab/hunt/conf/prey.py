"""Algorithms for the hunt to catch."""

import os

import emdlab
from emdlab.lab import Skip


def centers(a, b):
    return emdlab.Similarity.from_translation(a.center_of_mass - b.center_of_mass)


def off_by_a_little(a, b):
    return emdlab.Similarity.from_translation(a.center_of_mass - b.center_of_mass + 0.01)


def brittle(a, b):
    if a.weights.min() < 0.05:
        raise ZeroDivisionError("too light")
    return centers(a, b)


def choosy(a, b):
    raise Skip("never today")


def fatal(a, b):
    os._exit(3)


def informed(a, b, optimum):
    return optimum.answer
