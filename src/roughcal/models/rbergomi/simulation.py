"""All options with one H, at one effort: near strikes first, then those that prove to be far."""

import numpy as np

from roughcal.arrays import Array
from roughcal.models.rbergomi.estimates import Mapper, Smile, Vols, standard_error, to_vols
from roughcal.models.rbergomi.grid import make_grid
from roughcal.models.rbergomi.near import near_prices
from roughcal.models.rbergomi.wings import far_log_prices

FAR = 4.0  # implied standard deviations beyond which a strike gets importance sampling
_FAR_SHARE = 16  # importance sampling uses this many times fewer paths


def simulate(
    hurst: float, smiles: list[Smile], paths: int, steps: int, entropy: list[int], mapper: Mapper
) -> Vols:
    """Vols of the smiles' rows, in order."""
    grid = make_grid(hurst, steps)
    k = np.concatenate([smile.rows[:, 2] for smile in smiles])
    prices, forwards = near_prices(grid, smiles, paths, entropy, mapper)
    vols = to_vols(prices, np.stack([k, k]), k, hurst)
    # Paths that miss a strike make its vol too low, so a miss also counts as far.
    fine_vol = vols.total_vol * np.exp(-vols.correction)
    far = ~(np.abs(k) < FAR * fine_vol) & (k != 0)
    if not far.any():
        return vols
    k, forwards = k[far], forwards[..., far]
    log_forward = np.log(np.maximum(forwards.mean(axis=1), 1e-3))
    log_prices = far_log_prices(
        hurst, grid, _only(smiles, far), log_forward, paths // _FAR_SHARE, entropy, mapper
    )
    peak = log_prices.max(axis=1)
    wing = to_vols(np.exp(log_prices - peak[:, None]), peak + k, k, hurst)
    # An error in the forward moves the strike, and a far vol moves by less than in proportion.
    wing = wing._replace(stderr=np.hypot(wing.stderr, standard_error(forwards, hurst) / k / 2))
    for column, values in zip(vols, wing, strict=True):
        column[far] = values
    return vols


def _only(smiles: list[Smile], wanted: Array) -> list[Smile]:
    masks = np.split(wanted, np.cumsum([len(smile.rows) for smile in smiles])[:-1])
    pairs = zip(smiles, masks, strict=True)
    return [smile._replace(rows=smile.rows[mask]) for smile, mask in pairs if mask.any()]
