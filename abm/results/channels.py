"""The channels of loss and the causes of default, as a reader knows them. Tables keep the short names."""

CAUSE_WORDS = {
    "illiquid": "for want of cash",
    "insolvent": "for want of capital",
    "imposed": "as the scenario imposes",
}
_WORDS = {
    "asset shock": "the fall in asset values",
    "assessment": "a CCP's assessments",
    "auction": "a CCP's auction",
    "bond losses": "defaulted bonds",
    "bond prices": "bond prices",
    "CCP recoveries": "a CCP's claims on defaulters",
    "client guarantee": "guarantees of clients",
    "close-out": "the close-out of defaulters' trades",
    "collateral haircut": "haircuts on collateral",
    "common factors (not booked)": "the state of the economy",
    "direct": "the failure of business partners",
    "excess collateral": "collateral left with failed lenders",
    "gains haircut": "a CCP's haircuts on gains",
    "guarantee fund": "a CCP's guarantee fund",
    "hedges sold": "CDS sold to hedgers",
    "initial margin": "calls for initial margin",
    "loan losses": "loans to defaulters",
    "missed payment": "payments not received",
    "other income": "running costs outside the tables",
    "own noise (not booked)": "bad luck",
    "replenishment": "calls to refill a CCP's fund",
    "speculative bought": "speculative CDS bought",
    "speculative sold": "speculative CDS sold",
    "tear-up": "a CCP's tear-up of trades",
}


def channel_words(channel: str) -> str:
    """A channel as a noun phrase, which reads well after "lost on" or "through".

    >>> channel_words("direct"), channel_words("variation margin")
    ('the failure of business partners', 'variation margin')
    """
    return _WORDS.get(channel, channel)
