"""The lengths that a tree can have: any whole number of the branches under its crown."""

from burstkit import _checks

CROWN_LEVELS = 8  # a branch is a subtree from this many scales below the root


def tree_depth(length: int) -> int:
    """The scales of a tree of `length` leaves."""
    return (length - 1).bit_length()


def nearest_length(intervals: int) -> int:
    """The length of tree that is nearest to the data's.

    A run as long as the data is then one whole tree. A part of a tree has the data's rate only on
    average, and on bursty traffic misses it by tens of percent.
    """
    branch = 1 << max(tree_depth(intervals) - CROWN_LEVELS, 0)
    return round(intervals / branch) * branch


def length_parameters(length: int | None) -> dict[str, int]:
    """The optional `length` entry. The core checks it against the tree's depth."""
    return {} if length is None else {"length": _checks.integer("length", length, 2, 2**40)}
