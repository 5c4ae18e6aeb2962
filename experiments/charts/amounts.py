"""Where each arrow's amount goes, so that it cannot be taken for another's."""

import numpy as np

from markets.arrays import Bools, Floats

_CLEAR, _ENOUGH, _HEAD = 0.02, 0.07, 0.13
"""In inches: the least gap to any other arrow or amount, a gap past which more is no better, and a head."""


def labelled(
    paths: Floats, halves: Floats, reaches: Floats, needed: Bools
) -> tuple[list[int], dict[int, Floats]]:
    """The arrows to draw, and the centre of the amount of each that has room for one.

    They come in order of importance, each with its half-width and half the size of its label. One that is
    not ``needed`` is left out if it would have no amount, or would cost another its own.
    """
    spots = paths[:, 2:-2]
    dense = np.concatenate([paths, (paths[:, 1:] + paths[:, :-1]) / 2], axis=1)
    # For each arrow and spot on it, how far a label there would be from each arrow, and from any end.
    to_arrows, to_ends = np.empty((*spots.shape[:2], len(paths))), np.empty(spots.shape[:2])
    for one, (own, reach) in enumerate(zip(spots, reaches, strict=True)):
        across, down = (np.abs(own[:, None, None, n] - dense[..., n]) - reach[n] for n in (0, 1))
        to_arrows[one] = np.maximum(across, down).min(axis=2) - halves
        to_arrows[one, :, one] = np.inf
        to_ends[one] = _gaps(own, reach, paths[:, [0, -1]].reshape(-1, 2), np.array([_HEAD, _HEAD]))
    off_the_middle = np.abs(np.linspace(-1, 1, spots.shape[1]))

    def placed(drawn: list[int]) -> dict[int, Floats]:
        rooms = {one: np.minimum(to_arrows[one][:, drawn].min(axis=1), to_ends[one]) for one in drawn}
        found: dict[int, Floats] = {}
        # Those with the fewest places to go choose first.
        for one in sorted(drawn, key=lambda one: (rooms[one] > _CLEAR).sum()):
            taken = np.array([*found.values()]).reshape(-1, 2)
            room = np.minimum(rooms[one], _gaps(spots[one], reaches[one], taken, reaches[list(found)]))
            best = (room.clip(max=_ENOUGH) - 0.001 * off_the_middle).argmax()
            if room[best] > _CLEAR:
                found[one] = spots[one, best]
        return found

    drawn = np.flatnonzero(needed).tolist()
    places = placed(drawn)
    for one in np.flatnonzero(~needed).tolist():
        if (trial := placed([*drawn, one])).keys() >= {*places, one}:
            drawn, places = [*drawn, one], trial
    return sorted(drawn), places


def _gaps(spots: Floats, reach: Floats, others: Floats, reaches: Floats) -> Floats:
    """From a label at each spot to the nearest of some boxes."""
    return np.asarray((np.abs(spots[:, None] - others) - reach - reaches).max(axis=2).min(axis=1, initial=1))
