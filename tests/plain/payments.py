"""Paddrik, Rajan and Young's iteration (eqs. 3, 5 and 6), as they write it."""


def soft(stress, owed):
    return owed - stress


def hard(stress, owed):
    return 0.0


def payments(edges, buffers, responses):
    """``edges`` are (payer, payee, amount, margin); ``responses`` has one function per firm."""
    owes = [0.0] * len(buffers)
    for payer, _, amount, _ in edges:
        owes[payer] += amount
    paid = [amount for _, _, amount, _ in edges]
    while True:
        resources = list(buffers)
        for (_, payee, amount, margin), payment in zip(edges, paid, strict=True):
            resources[payee] += min(payment + margin, amount)
        share = [
            respond(owed - has, owed) / owed if owed - has > 1e-11 * owed else 1.0
            for owed, has, respond in zip(owes, resources, responses, strict=True)
        ]
        before, paid = paid, [share[payer] * amount for payer, _, amount, _ in edges]
        if all(old - new <= 1e-14 * edge[2] for old, new, edge in zip(before, paid, edges, strict=True)):
            return paid


def shortfall(edges, paid):
    return sum(max(amount - p - margin, 0.0) for (_, _, amount, margin), p in zip(edges, paid, strict=True))
