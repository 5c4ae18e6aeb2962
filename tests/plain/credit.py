"""The credit year with one Mesa agent for each institution.

It is as thrifty as objects allow: a failure is pushed to its own links only, interest is a running
rate, and the dead are not stepped. ``luck(month)`` gives uniform draws by row, as the model's are.
"""

from math import sqrt
from statistics import NormalDist

import mesa

NORMAL = NormalDist()


class Institution(mesa.Agent):
    def __init__(self, model, row, equity, pd):
        super().__init__(model)
        self.row, self.opening = row, equity
        volatility = equity / -NORMAL.inv_cdf(1 - (1 - pd) ** (1 / 12))
        rho = model.rho(pd)
        self.macro_loading, self.own_loading = volatility * sqrt(rho), volatility * sqrt(1 - rho)
        self.dependants, self.lenders = [], []

    def begin(self):
        self.equity, self.income, self.failed_in = self.opening, 0.0, 0

    def borrow(self):
        for lender, amount, rate in self.lenders:
            lender.income += amount * rate

    def test(self, month, macro, luck):
        noise = -NORMAL.inv_cdf(luck[self.row])
        if self.equity - self.macro_loading * macro - self.own_loading * noise < 0:
            self.failed_in = month
            self.model.failing.append(self)

    def fail(self):
        for dependant, impact in self.dependants:
            dependant.equity -= impact
        for lender, amount, rate in self.lenders:
            lender.equity -= amount
            lender.income -= amount * rate

    def earn(self, growth):
        self.equity += growth * self.income


class Economy(mesa.Model):
    """Built once from a system's links and loans, and then run for any number of years."""

    def __init__(self, system, rho, compounding=0.0):
        super().__init__(rng=0)
        self.rho, self.compounding = rho, compounding
        table = system.institutions
        self.members = [
            Institution(self, *row)
            for row in zip(range(len(table)), table["equity"], table["pd"], strict=True)
        ]
        holders, partners = (system.rows("links", column).tolist() for column in ("id", "partner"))
        for holder, partner, impact in zip(holders, partners, system.links["impact"], strict=True):
            self.members[partner].dependants.append((self.members[holder], impact))
        lenders, borrowers = (system.rows("loans", column).tolist() for column in ("lender", "borrower"))
        for lender, borrower, *terms in zip(
            lenders, borrowers, system.loans["amount"], system.loans["rate_pct"] / 1200, strict=True
        ):
            self.members[borrower].lenders.append((self.members[lender], *terms))
        self.lenders = mesa.agentset.AgentSet([self.members[row] for row in set(lenders)], random=self.random)
        self.agents.do("begin").do("borrow")
        for member in self.members:
            member.opening_income = member.income

    def year(self, macro, luck, months=12):
        """Each institution's month of failure (0 for a survivor) and loss."""
        alive = self.agents.select().do("begin")
        for lender in self.lenders:
            lender.income = lender.opening_income
        for month in range(1, months + 1):
            self.failing = []
            alive.do("test", month, macro, luck(month - 1).tolist())
            for member in self.failing:
                alive.remove(member)
                member.fail()
            self.lenders.do("earn", (1 + self.compounding) ** (month - 1))
        return [m.failed_in for m in self.members], [m.opening - m.equity for m in self.members]
