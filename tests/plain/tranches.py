"""Tranche pricing and the calibration's dual, a date and a count at a time."""

import math


def tranche_legs(distribution_at, maturity, attach, detach, names, recovery, rate):
    """The protection leg and annuity per unit of tranche, from Minca (2011) II.3, for whole quarters."""
    protection = annuity = lost_before = 0.0
    for quarter in range(1, round(4 * maturity) + 1):
        lost = 0.0
        for count, chance in enumerate(distribution_at(quarter / 4)):
            pool = count * (1 - recovery) / names
            lost += chance * (max(pool - attach, 0) - max(pool - detach, 0)) / (detach - attach)
        discount = math.exp(-rate * quarter / 4)
        protection += discount * (lost - lost_before)
        annuity += discount * (1 - lost) / 4
        lost_before = lost
    return protection, annuity


def log_sum(logs):
    peak = max(logs)
    return peak + math.log(sum(math.exp(term - peak) for term in logs))


def log_expected_weight(log_weights, mean):
    """log E[exp(Σ log_weights[date][count])] for a Poisson count that stops at the last, II.39 nested."""
    names = len(log_weights[0]) - 1
    poisson = [jumps * math.log(mean) - mean - math.lgamma(jumps + 1) for jumps in range(names + 60)]
    at_least = [log_sum(poisson[jumps:]) for jumps in range(names + 1)]
    value = [0.0] * (names + 1)
    for weights in reversed(log_weights):
        after = [weight + rest for weight, rest in zip(weights, value, strict=True)]
        value = [
            log_sum(
                [poisson[later - now] + after[later] for later in range(now, names)]
                + [at_least[names - now] + after[names]]
            )
            for now in range(names + 1)
        ]
    return value[0]
