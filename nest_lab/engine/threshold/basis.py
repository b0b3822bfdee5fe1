"""The functions of which a threshold surface is a weighted sum.

A term is a row of orders, one for each parameter other than the intensity; its function is the
product of one mode of each. The modes have mean zero and mean square one on the unit interval.
"""

import heapq
import math
from functools import cache

import numpy as np

HIGHEST_ORDER = 40
# How many terms are weighed, for each parameter and in all.
_POOL_EACH, _POOL = 200, 1200


def modes(unit: np.ndarray, count: int) -> np.ndarray:
    """One row an order: a constant, a line, a parabola, then the modes of a free beam.

    Unlike cosines, these can slope at the ends of the range; unlike high polynomials, they spread
    their detail evenly over it.
    """
    table = np.empty((max(count, 3), len(unit)))
    table[0] = 1
    table[1] = math.sqrt(3) * (2 * unit - 1)
    table[2] = math.sqrt(5) / 2 * (table[1] ** 2 - 1)
    # A mode is a wave and a decay from each end: three exponentials, each a power of its first.
    rates = np.pi * np.array([1j * unit, -unit, unit - 1])
    parts = np.exp(2.5 * rates) * np.array([[1 + 1j], [1], [-1]])
    ratios = np.exp(rates) * np.array([[1], [1], [-1]])
    for order in range(3, count):
        table[order] = parts.real.sum(axis=0)
        parts *= ratios
    return table[:count]


def features(context: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The terms' functions, one row a context. Beyond the bounds they keep the bound's value."""
    product = np.ones((len(terms), len(context)))
    for unit, orders in zip(context.clip(0, 1).T, terms.T, strict=True):
        product *= modes(unit, int(orders.max()) + 1)[orders]
    return product.T


@cache
def term_pool(dimensions: int) -> np.ndarray:
    """The simplest terms, the constant first. A surface uses those that matter most to it."""
    first = (0,) * dimensions
    queue, seen = [(1, first)], {first}
    pool: list[tuple[int, ...]] = []
    while queue and len(pool) < min(_POOL, max(_POOL_EACH * dimensions, 1)):
        term = heapq.heappop(queue)[1]
        pool.append(term)
        for i, order in enumerate(term):
            higher = (*term[:i], order + 1, *term[i + 1 :])
            if order < HIGHEST_ORDER and higher not in seen:
                seen.add(higher)
                heapq.heappush(queue, (math.prod(k + 1 for k in higher), higher))
    terms = np.array(pool, dtype=np.int64).reshape(len(pool), dimensions)
    terms.setflags(write=False)
    return terms
