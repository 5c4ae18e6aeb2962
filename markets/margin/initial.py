"""The initial margin that each party must post, and the transfers that bring it about."""

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.errors import InputError, Problem, require_known
from markets.groups import Groups
from markets.margin.exposure import Exposure
from markets.margin.models import historical_margin, listed_margin, schedule_margin
from markets.margin.settings import MarginSettings
from markets.margin.unused import note_unused, report_unused
from markets.remarks import Caution
from markets.tables import System
from markets.tables.roles import is_named, is_type
from markets.tables.schema import DERIVATIVES

_VALUE_AT_RISK_KEYS = (
    "confidence",
    "horizon_days",
    "lookback_days",
    "stressed_weight",
    "stressed_lookback_days",
    "floor_lookback_days",
    "by_asset_class",
    "cleared_horizon_days",
    "cleared_volatility_decay",
    "cleared_volatility_cap",
)
_MODEL_KEYS = (*_VALUE_AT_RISK_KEYS, "who_posts")
_FEWEST_TRADES_APPROXIMATED = 1000

BY_VALUE_AT_RISK = "Initial margin on trades is estimated by value at risk, not read from the tables."
BY_SCHEDULE = (
    "Initial margin on trades is estimated by the schedule, or value at risk where cleared, not read from "
    "the tables."
)
APPROXIMATED = (
    "Recalculations of initial margin use sensitivities to rates and a grid in each name's spreads, which "
    "typically come within 1% of full revaluation. The opening margin is exact. To revalue in full "
    'throughout, set margin.revaluation = "full".'
)


def margin_method(system: System, settings: MarginSettings) -> str:
    """The method asked for, or else ``given`` if the tables hold any margin and ``var`` if they do not."""
    return settings.method or ("given" if _has_margin(system) else "var")


def approximates(system: System, settings: MarginSettings) -> bool:
    """Whether recalculations of value at risk are approximate. An index trade counts once for each name."""
    if settings.revaluation != "auto":
        return settings.revaluation == "approximate"
    names = system.cds["reference"].map(system.indices["index"].value_counts()).astype(float).fillna(1)
    return bool(names.sum() + len(system.swaps) + len(system.fx_forwards) >= _FEWEST_TRADES_APPROXIMATED)


def required_margin(exposure: Exposure, settings: MarginSettings) -> Floats:
    """What each party of each netting set must have posted, with shape (2, sets).

    In order: the method, who posts, the threshold, the CCPs' scaling, the buffer and the scale. Margin on
    ``obligations`` is kept under every method but ``none``, since no model can value those claims.

    Raises ``InputError`` for an unknown id, and for a model's key when margin is given by default.
    """
    margin = _before_scaling(exposure, settings)
    for ccp, factor in _ccp_scales(exposure, settings, margin).items():
        margin[_parties(exposure)[::-1] == exposure.system.ids.get_loc(ccp)] *= factor
    return margin * ((1 + settings.buffer_share) * settings.scale)


def with_ccp_scales(exposure: Exposure, settings: MarginSettings) -> MarginSettings:
    """The settings with each ``ccp_total`` turned into the ``ccp_scale`` that meets it today.

    A run does this once at the start, so that a CCP's margin then moves with its risk.
    """
    if not settings.ccp_total:
        return settings
    scales = _ccp_scales(exposure, settings, _before_scaling(exposure, settings))
    return settings.model_copy(update={"ccp_total": {}, "ccp_scale": scales})


def margin_transfers(required: Floats, held: Floats, settings: MarginSettings) -> Floats:
    """What to call (positive) or return (negative), leaving out what is under the minimum transfer.

    With a ``buffer_share``, a rise first uses up the buffer in what is held, and a fall first rebuilds it.
    """
    least = np.where(held > 0, required / (1 + settings.buffer_share), required)
    transfers = np.clip(held, least, required) - held
    return np.where(np.abs(transfers) < settings.minimum_transfer, 0.0, transfers)


def _has_margin(system: System) -> bool:
    return len(system.margin) > 0 or (
        len(system.obligations) > 0 and bool(system.obligations["margin"].notna().any())
    )


def _parties(exposure: Exposure) -> Ints:
    """The poster of each entry of a margin array. Reversed, it is the holder."""
    return np.stack([exposure.sets.first, exposure.sets.second])


def _before_scaling(exposure: Exposure, settings: MarginSettings) -> Floats:
    system, cleared = exposure.system, exposure.sets.ccp >= 0
    method = margin_method(system, settings)
    if method == "none":
        return np.zeros((2, len(cleared)))
    if method == "given":
        margin = _given(exposure, settings)
    else:
        margin = np.zeros((2, len(cleared))) if method == "var" else schedule_margin(exposure)
        modelled = cleared | (method == "var")
        posting = posts(exposure, settings.who_posts)
        if modelled.any():
            at_risk = historical_margin(exposure, settings, wanted=modelled & posting)
            margin = np.where(modelled, at_risk, margin)
        elif len(cleared):
            note_unused(exposure, "margin", settings, _VALUE_AT_RISK_KEYS, "schedule")
        margin *= posting
        if margin.any():
            exposure.note(BY_VALUE_AT_RISK if method == "var" else BY_SCHEDULE)
    margin += listed_margin(exposure, "obligations", "payer", "payee", "margin")
    uncleared = margin * ~cleared
    if settings.exempt:
        uncleared *= ~is_named(system, settings.exempt, "margin.exempt")[_parties(exposure)]
    return np.where(cleared, margin, _beyond_threshold(exposure, settings, uncleared))


def _beyond_threshold(exposure: Exposure, settings: MarginSettings, margin: Floats) -> Floats:
    """Uncleared margin, less the threshold and any that a group waives among its members."""
    waived = settings.within_groups != "all"
    if (groups := Groups.of(exposure.system) if settings.threshold or waived else None) is None:
        if waived:
            exposure.note(Caution("No institution has a group, so margin.within_groups has no effect."))
        return np.maximum(margin - settings.threshold, 0)
    poster, holder = _parties(exposure)
    if waived:
        margin = margin * ~groups.within(poster, holder)
    posters, holders = np.append(poster, holder), np.append(holder, poster)
    return groups.beyond_threshold(posters, holders, margin.ravel(), settings.threshold).reshape(2, -1)


def _given(exposure: Exposure, settings: MarginSettings) -> Floats:
    system = exposure.system
    if not _has_margin(system):
        message = (
            'the system has no margin to read. Add a margin table, or choose "var", "schedule" or "none".'
        )
        raise InputError(Problem(message, column="margin.method"))
    report_unused(exposure, "margin", settings, _MODEL_KEYS, chosen=settings.method is not None)
    if settings.recalculate_days:
        note_unused(exposure, "margin", settings, ["recalculate_days", "revaluation"], "given")
    if not len(system.margin) and any(len(system.table(table)) for table in DERIVATIVES):
        cure = 'Set margin.method = "var" to margin the trades too.'
        exposure.note(Caution(f"Only the obligations carry initial margin. {cure}"))
    return listed_margin(exposure, "margin", "poster", "holder", "amount")


def posts(exposure: Exposure, rule: str) -> Bools:
    """Whether each party posts. Everyone posts to a CCP, and a CCP posts to nobody."""
    types, poster = exposure.system.institutions["type"].to_numpy(str), _parties(exposure)
    dealer, bank, firm, ccp = ((types == kind)[poster] for kind in ("dealer", "bank", "firm", "ccp"))
    # Reversed, each of those marks the holder.
    uncleared = {
        "paper": dealer[::-1] | (bank[::-1] & ~dealer),
        "financial": ~firm & ~firm[::-1],
        "everyone": True,
        "cleared": False,
    }
    return np.asarray(~ccp & (ccp[::-1] | uncleared[rule]))


def _ccp_scales(exposure: Exposure, settings: MarginSettings, margin: Floats) -> dict[str, float]:
    if not (settings.ccp_total or settings.ccp_scale):
        return {}
    system = exposure.system
    ccps = list(system.ids[is_type(system, "ccp")])
    require_known("margin.ccp_total", settings.ccp_total, ccps, "a CCP")
    require_known("margin.ccp_scale", settings.ccp_scale, ccps, "a CCP")
    scales = dict(settings.ccp_scale)
    if settings.method == "none":
        return scales
    for ccp, total in settings.ccp_total.items():
        held = float(margin[_parties(exposure)[::-1] == system.ids.get_loc(ccp)].sum())
        if not held:
            message = f"{ccp} holds no margin that could be scaled to {total:g}. Remove it from this table."
            raise InputError(Problem(message, column="margin.ccp_total"))
        scales[ccp] = scales.get(ccp, 1.0) * total / held
        exposure.note(f"The margin that {ccp} holds is multiplied by {total / held:.3g} to meet its total.")
    return scales
