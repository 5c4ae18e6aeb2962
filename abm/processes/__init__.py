"""What happens in a run, one module per process. ``abm.calendar.Phase`` gives their order in a day."""

from abm.process import Process
from abm.processes.asset_shocks import AssetShocks
from abm.processes.client_clearing import ClientClearing
from abm.processes.close_out import CloseOut
from abm.processes.credit_events import CreditEvents
from abm.processes.critical_receivables import CriticalReceivables
from abm.processes.fire_sales import FireSales
from abm.processes.funding import Funding
from abm.processes.implied_defaults import ImpliedDefaults
from abm.processes.initial_margin import InitialMargin
from abm.processes.market_moves import MarketMoves
from abm.processes.member_calls import Assessments, Replenishment
from abm.processes.month_end import MONTH_END
from abm.processes.record import Record
from abm.processes.settlement import Settlement
from abm.processes.shocks import Shocks
from abm.processes.solvency import Solvency
from abm.processes.support import Support
from abm.processes.variation_margin import VariationMargin
from abm.processes.waterfall import DefaultFund
from abm.processes.waterfall_report import WaterfallReport

PROCESSES: tuple[type[Process], ...] = (
    MarketMoves,
    Shocks,
    ImpliedDefaults,
    AssetShocks,
    CreditEvents,
    VariationMargin,
    Funding,
    FireSales,
    Settlement,
    CloseOut,
    DefaultFund,
    WaterfallReport,
    Assessments,
    Replenishment,
    ClientClearing,
    Support,
    CriticalReceivables,
    InitialMargin,
    *MONTH_END,
    Solvency,
    Record,
)
