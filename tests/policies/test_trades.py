"""Novation, compression and the ban on naked CDS, as changes to the tables."""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import abm
from markets.arrays import sum_by
from markets.policies import ClearingSettings, compressed, with_clearing, without_naked_cds
from markets.tables import read_system
from markets.valuation import Book, Market, NettingSets
from tests.model.test_contracts import market
from tests.systems import START, random_market, table


@pytest.fixture(scope="module")
def system():
    tables = random_market(0)
    tables["cds"] = tables["cds"].assign(coupon_bp=100, maturity="2024-12-20")
    tables["swaps"] = tables["swaps"].assign(fixed_rate_pct=2.0)
    return read_system(tables)


def cleared(system, seed=1, **keys):
    return with_clearing(system, ClearingSettings(**keys), seed)


def net_values(system):
    """Each institution's whole book under five random markets, which pins down its net positions."""
    sets, quotes = NettingSets.of(system), Market.opening(system, np.datetime64(START))
    rng = np.random.default_rng(0)
    spreads = quotes.spreads * rng.uniform(0.5, 2, (5, len(quotes.names), 1))
    rates = quotes.rates + rng.uniform(0, 0.01, (5, len(quotes.rates)))
    values = Book.of(system, sets, quotes).scenario_values(quotes, spreads, rates).T
    nets = [sum_by(sets.first, each, system.size) - sum_by(sets.second, each, system.size) for each in values]
    return pd.DataFrame(np.transpose(nets), system.ids)


def shuffled(system):
    return system.with_tables(**{t: system.table(t).sample(frac=1, random_state=3) for t in ("cds", "swaps")})


CHANGES = {
    "none": lambda s: cleared(s, products="none"),
    "cds": lambda s: cleared(s, products="cds", members=7),
    "dedicated": lambda s: cleared(s, ccps="dedicated", members=6, members_by_product={"cds": 9}),
    "share": lambda s: cleared(s, share=0.5, clients=True),
    "bilateral": lambda s: compressed(s, multilateral=False),
    "multilateral": compressed,
    "both": lambda s: cleared(compressed(s), members=8),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_net_positions_stay_and_row_order_is_nothing(system, change):
    after = change(system)
    assert not after.cds.equals(system.cds)
    before = net_values(system).reindex(after.ids, fill_value=0)
    np.testing.assert_allclose(net_values(after), before, atol=1e-8)
    other = change(shuffled(system))
    for name in ("institutions", "cds", "swaps"):
        pd.testing.assert_frame_equal(other.table(name).sort_index(), after.table(name).sort_index())


def test_the_largest_traders_become_the_members(system):
    after = cleared(system, products="cds", members=5)
    gross = Counter()
    for trade in system.cds.itertuples():
        gross.update({trade.buyer: trade.notional, trade.seller: trade.notional})
    top = {id for id, _ in gross.most_common(5)}
    assert set(after.institutions.dropna(subset="member_of")["id"]) == top
    assert after.cds["ccp"].notna().equals(after.cds["buyer"].isin(top) & after.cds["seller"].isin(top))
    assert after.swaps["ccp"].isna().all()


def test_dedicated_and_joint_ccps(system):
    apart = cleared(system, ccps="dedicated", ccp_capital=7)
    assert (set(apart.cds["ccp"].dropna()), set(apart.swaps["ccp"].dropna())) == ({"CCP"}, {"CCP-SWAPS"})
    firms = apart.institutions.set_index("id")
    assert (firms.at["dealer-0", "member_of"], firms.at["CCP-SWAPS", "cash"]) == ("CCP;CCP-SWAPS", 7)
    joined = cleared(apart, ccps="joint")
    assert joined.swaps["ccp"].astype("str").equals(system.swaps["ccp"].astype("str"))
    assert set(joined.institutions["member_of"].dropna()) == {"CCP"}


def test_a_larger_share_keeps_the_trades_of_a_smaller_one(system):
    few, many, other = (
        cleared(system, seed, share=share, clients=True).cds["ccp"].notna()
        for seed, share in ((1, 0.2), (1, 0.6), (2, 0.2))
    )
    assert (few.sum(), many.sum()) == (14, 42)
    assert many[few].all()
    assert not few.equals(other)


def trades(*rows):
    firms = [(id, "dealer", 1) for id in "ABCD"] + [("X", "firm", 0)]
    return market(firms, *((a, b, name, size, 100, "2024-12-20", None) for a, b, name, size in rows))


def left(system):
    return pytest.approx({t.buyer + t.seller + t.reference: t.notional for t in system.cds.itertuples()})


def test_compression_by_hand():
    ring = trades(
        ("A", "B", "X", 10), ("B", "A", "X", 2), ("B", "C", "X", 5), ("C", "A", "X", 7), ("B", "A", "Y", 3)
    )
    ring = read_system(ring)
    assert left(compressed(ring, multilateral=False)) == {"ABX": 8, "BCX": 5, "CAX": 7, "BAY": 3}
    assert left(compressed(ring)) == {"ABX": 3, "CAX": 2, "BAY": 3}


def test_compression_leaves_what_a_network_simplex_leaves(system):
    whole = system.with_tables(cds=system.cds.assign(notional=system.cds["notional"].round(), ccp=None))
    least = 0
    for _, rows in whole.cds.groupby("reference"):
        graph, demand = nx.DiGraph(), Counter()
        net = Counter()
        for trade in rows.itertuples():
            net.update(
                {(trade.buyer, trade.seller): trade.notional, (trade.seller, trade.buyer): -trade.notional}
            )
            demand.update({trade.buyer: -int(trade.notional), trade.seller: int(trade.notional)})
        graph.add_edges_from(
            (*pair, {"capacity": int(max(size, 0)), "weight": 1}) for pair, size in net.items()
        )
        nx.set_node_attributes(graph, demand, "demand")
        least += nx.network_simplex(graph)[0]
    assert compressed(whole).cds["notional"].sum() == pytest.approx(least)


def test_a_ban_unwinds_the_chain_behind_naked_protection():
    tables = trades(("A", "B", "X", 10), ("B", "C", "X", 10), ("C", "D", "X", 12), ("A", "B", "Y", 5))
    tables["loans"] = table("lender borrower amount", ("A", "X", 4), ("C", "X", 1))
    chain = read_system(tables)
    assert left(without_naked_cds(chain)) == {"ABX": 4, "BCX": 4, "CDX": 5}
    assert left(without_naked_cds(chain, exempt=("B",))) == {"ABX": 4, "BCX": 10, "CDX": 11}
    assert "no exposure to the name behind 2 of 4 bought" in without_naked_cds(chain).notes[-1]
    assert "behind 1 of 3 bought" in without_naked_cds(chain, exempt=("B",)).notes[-1]
    marked = chain.with_tables(cds=chain.cds.assign(purpose=["speculative", None, None, "hedge"]))
    assert left(without_naked_cds(marked)) == {"CDX": 1, "ABY": 5}
    with pytest.raises(abm.InputError, match="Did you mean 'dealer'"):
        without_naked_cds(chain, exempt=("dealers",))


def test_a_trade_that_faces_a_ccp_is_not_moved_alone(system):
    facing = system.with_tables(cds=system.cds.assign(seller="CCP"))
    with pytest.raises(abm.InputError, match="both ends"):
        cleared(facing, products="none")


def test_where_no_members_are_listed_those_who_clear_are_the_members(system):
    unlisted = system.with_tables(
        institutions=system.institutions.assign(
            member_of=None, type=system.institutions["type"].replace("dealer", "bank")
        )
    )
    after = cleared(unlisted, ccps="dedicated")
    pd.testing.assert_series_equal(
        after.institutions["member_of"], cleared(system, ccps="dedicated").institutions["member_of"]
    )


def test_an_id_that_spells_a_type_does_not_make_it_one():
    firms = table("id type", ("ccp", "dealer"), ("dealer", "fund"), ("D", "dealer"))
    swaps = table("payer receiver", ("ccp", "D"), ("dealer", "D"))
    swaps = swaps.assign(notional=1.0, fixed_rate_pct=2.0, maturity="2024-12-20")
    after = cleared(read_system({"institutions": firms, "swaps": swaps}), products="all")
    assert after.swaps["ccp"].notna().tolist() == [True, False]


def test_a_ccp_with_a_semicolon_in_its_id_keeps_its_members():
    firms = table("id type member_of", ("A", "bank", "H; Ltd"), ("B", "bank", None), ("H; Ltd", "ccp", None))
    sets = NettingSets.of(read_system({"institutions": firms}))
    assert (sets.first.tolist(), sets.ccp.tolist()) == ([0], [2])
