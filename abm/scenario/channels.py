"""The scenario's ``[channels]``."""

from markets.settings import Settings


class Channels(Settings):
    """One switch for each way in which distress spreads. A channel acts only where its tables are given."""

    margin: bool = True
    """The daily cycle of collateralised CDS, swaps and obligations: calls, initial margin and close-out."""
    solvency: bool = True
    """Failure as soon as equity is gone, and the cascade of write-downs that follows."""
    funding: bool = True
    """Higher haircuts on short-term loans, and their withdrawal."""
    fire_sales: bool = True
    """Sales of holdings, which move their prices."""
    wealth_test: bool = True
    """Month-end failures through macro and own noise, for institutions with a `pd`."""
    links: bool = True
    """The impact of a partner's or competitor's failure."""
    loans: bool = True
    """Interest on loans, and their write-off."""
    cds_at_cost: bool = True
    """Fees and pay-outs of uncollateralised CDS."""
    spread_feedback: bool = True
    """Wider spreads on institutions that have weakened."""
