"""What the app says of each control."""

CONTROLS = {
    "multiple": (
        "Shock size, ×",
        "Multiplies every shock: at 2, a rise of 100 bp becomes 200 bp. CCPs' funds keep their size.",
    ),
    "macro": (
        "Bad economy",
        "How many standard deviations worse than average the economy is. Left blank, it is drawn at random.",
    ),
    "months": ("Months", "How long the run lasts. A step runs to the next month end or shock."),
    "days": ("Business days", "How long the run lasts."),
    "preset": (
        "Rules",
        "The research papers fix recoveries and simplify margin. In a real market, creditors share "
        "what a defaulter has left, interest is paid in cash, and margin rises after a shock.",
    ),
    "seed": ("Seed", "Picks the random draws. A generated market is drawn anew under another seed."),
    "policy": ("Named policy", "One of the policies in the scenario's file. It resets the controls below."),
    "response": (
        "If short of cash",
        "What an institution does when it cannot pay in full, unless the tables say otherwise for it.",
    ),
    "margin.scale": (
        "Initial margin, ×",
        "Multiplies the collateral posted in advance, which a creditor seizes when it is not paid.",
    ),
    "buffers.scale": ("Cash buffers, ×", "Multiplies the cash with which each institution begins."),
    "ccp.fund_scale": (
        "CCP fund, ×",
        "Multiplies the guarantee fund, which meets a CCP's losses once a defaulter's margin is gone.",
    ),
    "clearing.products": ("Cleared", "Which trades go through a central counterparty (CCP)."),
    "clearing.clients": (
        "clients clear too",
        "Those who are not members of a CCP also clear their trades, each through a member.",
    ),
    "repo.minimum_haircut": (
        "Least haircut",
        "The smallest haircut on any repo: at 0.1, bonds worth 100 raise at most 90. Borrowers that lack the "
        "collateral shrink their books before the run.",
    ),
    "funds.opening_buffer_bp": (
        "Funds' buffer, bp",
        "Before the run, sponsors give funds the cash to meet the calls from a rise in yields of this size.",
    ),
    "funds.notice_days": (
        "Sponsors' days",
        "Business days for a sponsor's new capital to arrive. Left blank, each sponsor keeps its own notice.",
    ),
    "central_bank.purchases_per_day": (
        "Central bank buys",
        "The most that the central bank buys in a day of what is sold, in the scenario's unit. "
        "What it buys moves no price.",
    ),
    "central_bank.lends_to": (
        "Central bank lends to",
        "Who may borrow from the central bank against holdings that are not yet pledged.",
    ),
    "channels.margin": (
        "margin calls",
        "Daily calls on derivatives, and the close-out of defaulters' trades.",
    ),
    "channels.solvency": (
        "insolvency",
        "Failing as soon as equity is gone, and what lenders then write down.",
    ),
    "channels.funding": ("funding runs", "Higher haircuts on short-term loans, and their withdrawal."),
    "channels.fire_sales": ("fire sales", "Sales of holdings, which lower their price for every holder."),
    "channels.wealth_test": ("chance failures", "Failures at month ends, from a bad economy or bad luck."),
    "channels.links": ("partners", "What a firm loses or gains when a partner or competitor fails."),
    "channels.loans": ("loans", "Interest on loans, and their write-off when the borrower fails."),
    "channels.cds_at_cost": ("unmargined CDS", "Fees and pay-outs on CDS that have no collateral."),
    "channels.spread_feedback": ("wider spreads", "Credit spreads widen on institutions that have weakened."),
}
"""Each control's label and description, by its key."""

GROUPS = {
    "Stress": "What happens to the system. Both sides of a what-if take these.",
    "Policy": "How the system is protected. What if sets your changes beside the scenario's own rules.",
    "Channels": "The ways in which distress can spread. Switch one off to see how much it matters.",
}
RESPONSES = {
    "soft": "pays what it can",
    "hard": "pays nothing",
    "intermediate": "pays if nearly able",
    "delayed": "pays late",
    "collateral": "pays in assets",
}
