"""Frequent sets of items (Agrawal and Srikant's Apriori)."""

from itertools import combinations

import numpy as np

from ..arrays import Array


def frequent_sets(baskets: Array, least: float) -> dict[tuple[int, ...], float]:
    """Each set of columns that is all True in the share `least` of the rows or more: its share."""
    codes, counts = np.unique(baskets @ (1 << np.arange(baskets.shape[1])), return_counts=True)
    found: dict[tuple[int, ...], float] = {}
    candidates: list[tuple[int, ...]] = [(item,) for item in range(baskets.shape[1])]
    while candidates and len(baskets):
        level = {}
        for items in candidates:
            mask = sum(1 << item for item in items)
            if (support := counts[codes & mask == mask].sum() / len(baskets)) >= least:
                level[items] = float(support)
        found |= level
        candidates = [
            grown
            for items in level
            for grown in ((*items, item) for item in range(items[-1] + 1, baskets.shape[1]))
            if all(subset in level for subset in combinations(grown, len(items)))
        ]
    return found
