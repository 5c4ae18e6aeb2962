"""Historical margin and buffers, one day and one institution at a time."""

import math


def revalued(book, market, moves, horizon, lookback):
    """Each period's change in every netting set's value, walking the market through its days."""
    today = book.values(market)
    periods = []
    for end in range(len(moves) - lookback + 1, len(moves) + 1):
        moved = market
        for day in range(end - horizon, end):
            moved = moves.apply(day, moved)
        periods.append((book.values(moved) - today).tolist())
    return [list(row) for row in zip(*periods, strict=True)]


def value_at_risk(losses, per_mille):
    """The level is in whole thousandths, so that the rank is found in integers."""
    rank = max(1, len(losses) * (1000 - per_mille) // 1000)
    return max(0.0, sorted(losses, reverse=True)[rank - 1])


def buffer(institution, pairs, changes, per_mille):
    signs = [(second == institution) - (first == institution) for first, second in pairs]
    calls = [
        math.fsum(sign * change for sign, change in zip(signs, period, strict=True))
        for period in zip(*changes, strict=True)
    ]
    return value_at_risk(calls, per_mille)
