"""Cascades over a list of (lender, borrower, amount), one loan at a time."""


def threshold(loans, equity, imposed=()):
    """The round in which each failed institution fails."""
    rounds = {bank: 0 for bank, capital in enumerate(equity) if capital <= 0 or bank in imposed}
    for number in range(1, len(equity) + 1):
        loss = [0.0] * len(equity)
        for lender, borrower, amount in loans:
            if borrower in rounds:
                loss[lender] += amount
        failing = [bank for bank, capital in enumerate(equity) if loss[bank] > capital and bank not in rounds]
        if not failing:
            break
        rounds.update(dict.fromkeys(failing, number))
    return rounds


def clearing(loans, external_assets, external_liabilities, alpha=1.0, beta=1.0, tolerance=1e-13):
    """Total payments, iterated downward from payment in full."""
    debts = list(external_liabilities)
    for _, borrower, amount in loans:
        debts[borrower] += amount
    share = [1.0] * len(debts)
    while True:
        receipts = [0.0] * len(debts)
        for lender, borrower, amount in loans:
            receipts[lender] += amount * share[borrower]
        lower = [
            1.0 if assets + received >= owed else (alpha * assets + beta * received) / owed
            for assets, received, owed in zip(external_assets, receipts, debts, strict=True)
        ]
        if max(old - new for old, new in zip(share, lower, strict=True)) <= tolerance:
            return [paid * owed for paid, owed in zip(lower, debts, strict=True)]
        share = lower


def debtrank(loans, equity, initial):
    """Final stress, passing on each round's increase as Bardoscia and others (2015) do."""
    before, stress = [0.0] * len(equity), list(initial)
    while max(now - then for now, then in zip(stress, before, strict=True)) > 1e-14:
        after = list(stress)
        for lender, borrower, amount in loans:
            after[lender] += amount / equity[lender] * (stress[borrower] - before[borrower])
        before, stress = stress, [min(1.0, level) for level in after]
    return stress


def as_list(network):
    return list(zip(network.lender.tolist(), network.borrower.tolist(), network.amount.tolist(), strict=True))
