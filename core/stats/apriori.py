"""Frequent sets of items (Agrawal and Srikant's Apriori)."""

from itertools import combinations

import numpy as np

from ..arrays import Array


def frequent_sets(baskets: Array, min_support: float) -> dict[tuple[int, ...], float]:
    """Each frequent set of columns with its support: the share of rows in which all are True."""
    codes, counts = np.unique(baskets @ (1 << np.arange(baskets.shape[1])), return_counts=True)
    supports: dict[tuple[int, ...], float] = {}
    candidates: list[tuple[int, ...]] = [(item,) for item in range(baskets.shape[1])]
    while candidates and len(baskets):
        level = {}
        for items in candidates:
            mask = sum(1 << item for item in items)
            if (support := counts[codes & mask == mask].sum() / len(baskets)) >= min_support:
                level[items] = float(support)
        supports |= level
        candidates = [
            superset
            for items in level
            for superset in ((*items, item) for item in range(items[-1] + 1, baskets.shape[1]))
            if all(subset in level for subset in combinations(superset, len(items)))
        ]
    return supports
