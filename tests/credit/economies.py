"""Economies that several test modules share."""

from markets.generators.economy import EconomySettings

WEALTH = {"firm": 2.75, "bank": 3.25, "insurer": 3.75}


def link(kind, holder, on, size, seller=None, **more):
    return {"kind": kind, "holder": holder, "on": on, "seller": seller, "size": size, **more}


def economy(counts, *links, **more):
    sectors = {name: {"count": count, "wealth": [WEALTH[name], 0.35]} for name, count in counts.items()}
    return EconomySettings.model_validate({"sectors": sectors, "links": links, **more})
