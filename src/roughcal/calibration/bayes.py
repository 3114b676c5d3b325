"""The posterior over a model's parameters, by emcee's ensemble sampler.

Quote i is the network's vol plus independent normal noise of standard deviation s / sqrt(w_i), with
the weights scaled to a mean of one. By default s is unknown, with the prior 1 / s; it is integrated
out, which leaves the likelihood (sum of w_i r_i^2)^(-N / 2).
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import emcee
import numpy as np
import pandas as pd
from tqdm import tqdm

from roughcal.arrays import Array
from roughcal.calibration.assess import rms
from roughcal.calibration.diagnostics import diagnose
from roughcal.calibration.least_squares import Optimum, Options, minimise
from roughcal.calibration.nodes import interpolated_residuals
from roughcal.calibration.problem import Problem
from roughcal.calibration.samples import Posterior, summarise
from roughcal.calibration.selection import Selection, half_spreads
from roughcal.errors import InputError
from roughcal.seeds import derive
from roughcal.surrogate.network import Network

PRIORS = ("flat", "paper")
_BLOCK = 200


@dataclass(frozen=True)
class Sampling:
    #: "flat" over the network's domain, or the "paper"'s Table 1.
    prior: str = "flat"
    #: The scale s in decimal vol, if it is known.
    noise: float | None = None
    #: Instead of weights and a scale: each quote's noise is this fraction of its spread.
    spread_fraction: float | None = None
    walkers: int = 24
    effective_samples: int = 1000
    max_steps: int = 10_000
    progress: bool = False

    def __post_init__(self) -> None:
        if self.prior not in PRIORS:
            raise InputError(f"unknown prior {self.prior!r}; choose from {', '.join(PRIORS)}")
        given = [value for value in (self.noise, self.spread_fraction) if value is not None]
        if len(given) > 1 or not all(0 < value < np.inf for value in given):
            raise InputError("give at most one of noise and spread_fraction, as a positive number")
        if self.walkers < 12 or self.max_steps < 20 or self.effective_samples < 1:
            raise InputError("sampling needs at least 12 walkers, 20 steps and 1 effective sample")


class _Target:
    """The log posterior in the solver's coordinates, for a batch of points."""

    def __init__(self, problem: Problem, prior: str, noise: float | None) -> None:
        self.problem, self.noise = problem, noise
        self.residuals: Callable[[Array], Array] = problem.residuals
        free, positions = problem.coordinates.free, problem.coordinates.positions
        marginals = problem.network.model.prior
        self._priors = {
            i: marginals[n] for i, n in zip(positions, free, strict=True) if prior == "paper"
        }

    def __call__(self, u: Array) -> Array:
        """Rows of (log density, weighted mean square error)."""
        problem, count = self.problem, len(self.problem.market)
        rows = np.full((len(u), 2), -np.inf)
        inside = ((u > problem.lower) & (u < problem.upper)).all(axis=1)
        if inside.any():
            u = u[inside]
            square = (self.residuals(u) ** 2).sum(axis=1)
            density = (
                -count / 2 * (np.log(square) if self.noise is None else square / self.noise**2)
            )
            density += np.log(problem.coordinates.slopes(u)).sum(axis=1)
            values = problem.coordinates.parameters(u)
            density += sum(prior.log_density(values[:, i]) for i, prior in self._priors.items())
            rows[inside] = np.column_stack([np.where(np.isnan(density), -np.inf, density), square])
        return rows

    def speed_up(self, centre: Array, cloud: Array) -> None:
        """Interpolate smiles, if that moves the log density on `cloud` by less than 0.1."""
        exact = self(cloud)[:, 0]
        for nodes in (10, 14, 20):
            if nodes * len(self.problem.surface.expiries) < len(self.problem.market):
                self.residuals = interpolated_residuals(self.problem, centre, nodes)
                if np.abs(self(cloud)[:, 0] - exact).max() < 0.1:
                    return
        self.residuals = self.problem.residuals


def sample(
    network: Network, selection: Selection, options: Options, sampling: Sampling
) -> Posterior:
    """Run until the chain has converged or has `max_steps` steps. The first fifth is burn-in."""
    started, noise = time.perf_counter(), sampling.noise
    if sampling.spread_fraction is not None:
        sigma = 2 * sampling.spread_fraction * half_spreads(selection.table, selection.notes)
        selection = replace(selection, table=selection.table.assign(weight=sigma**-2.0))
    optimum = _mode(network, selection, options, sampling.prior)
    problem, table = optimum.problem, optimum.selection.table
    if sampling.spread_fraction is not None:
        noise = float(table["weight"].mean() ** -0.5)
    target = _Target(problem, sampling.prior, noise)
    rng = np.random.default_rng(derive(options.seed, "walkers"))
    target.speed_up(optimum.u, _cloud(optimum, noise, sampling.walkers, 1.0, rng))
    walkers = _cloud(optimum, noise, sampling.walkers, 2.0, rng)
    chain, squares, diagnostics = _run(target, walkers, sampling, options.seed)

    u, names = chain.reshape(-1, chain.shape[-1]), list(problem.coordinates.free)
    samples = pd.DataFrame(problem.coordinates.parameters(u), columns=problem.coordinates.names)[
        names
    ]
    scales = np.sqrt(len(table) * squares.ravel() / rng.chisquare(len(table), len(u)))
    median = np.median(u, axis=0)
    errors = problem.surface(problem.variables(median[None]))[0] - problem.market
    checked = u[:: max(len(u) // 50, 1)]
    diagnostics |= {
        "outside_domain": float(
            np.mean([(problem.outside(point) != "").mean() for point in checked])
        ),
        **_chi_square(errors, table, noise, len(names)),
    }
    curve = problem.curve(median)
    return Posterior(
        model=network.model.name,
        parameters=summarise(samples),
        converged=not diagnostics["problems"],
        diagnostics=diagnostics,
        noise={"inferred": noise is None, "scale": noise or float(np.median(scales))},
        prior=sampling.prior,
        fixed=dict(options.fixed),
        rmse=rms(errors),
        n_quotes=len(table),
        seconds=time.perf_counter() - started,
        dropped=optimum.selection.dropped,
        notes=optimum.selection.notes,
        forward_variance=None if curve is None else curve.to_frame(),
        samples=samples,
    )


def _mode(network: Network, selection: Selection, options: Options, prior: str) -> Optimum:
    """The least-squares fit within the prior's support. A fitted curve is held from then on."""
    if prior == "paper":
        replaced = None if options.curve == "flat" else network.model.curve_level
        bounds = dict(options.bounds)
        for name, marginal in network.model.prior.items():
            if name != replaced and name not in options.fixed:
                low, high = bounds.get(name, network.domain.box[name])
                bounds[name] = (max(low, marginal.bounds[0]), min(high, marginal.bounds[1]))
        options = replace(options, bounds=bounds)
    optimum = minimise(network, selection, options)
    if options.curve == "fit":
        held = replace(options, curve=optimum.problem.curve(optimum.u) or "flat")
        return minimise(network, optimum.selection, held)
    return optimum


def _cloud(
    optimum: Optimum, noise: float | None, count: int, width: float, rng: np.random.Generator
) -> Array:
    """Draws from Laplace's approximation, `width` times as wide, folded back into the box."""
    problem = optimum.problem
    residuals, jacobian = (part[0] for part in problem.linearise(optimum.u[None]))
    variance = (noise**2 if noise else max(residuals @ residuals, 1e-14)) / len(residuals)
    span = problem.upper - problem.lower
    root = np.linalg.cholesky(jacobian.T @ jacobian / variance + np.diag((10 / span) ** 2))
    steps = np.linalg.solve(root.T, rng.normal(size=(len(span), count))).T
    folded = (optimum.u + width * steps - problem.lower) % (2 * span)
    return problem.lower + np.minimum(folded, 2 * span - folded)


def _run(
    target: _Target, walkers: Array, sampling: Sampling, seed: int
) -> tuple[Array, Array, dict[str, Any]]:
    """Differential evolution mixes fastest here; stretch moves bring stragglers in."""
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(*walkers.shape, target, moves=moves, vectorize=True)
    generator = np.random.RandomState(derive(seed, "moves"))
    state = emcee.State(walkers, random_state=generator.get_state())
    with tqdm(desc="sampling", unit=" steps", disable=not sampling.progress, mininterval=1) as bar:
        while True:
            steps = min(_BLOCK, sampling.max_steps - sampler.iteration)
            state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
            burn_in = sampler.iteration // 5
            chain = sampler.get_chain(discard=burn_in)
            found = diagnose(
                chain, sampler.get_log_prob(discard=burn_in), sampling.effective_samples
            )
            bar.set_postfix_str(
                f"{found['effective_samples']:.0f} effective samples", refresh=False
            )
            bar.update(steps)
            if not found["problems"] or sampler.iteration >= sampling.max_steps:
                found |= {"walkers": len(walkers), "steps": sampler.iteration, "burn_in": burn_in}
                return chain, sampler.get_blobs(discard=burn_in), found


def _chi_square(
    errors: Array, table: pd.DataFrame, noise: float | None, unknowns: int
) -> dict[str, Any]:
    """Against the stated noise. An inferred scale makes that 1, so then against half the spread."""
    if noise is not None:
        sigma, basis = noise * np.sqrt(table["weight"].mean() / table["weight"]), "stated noise"
    elif (table["ask_iv"] > table["bid_iv"]).any():
        sigma, basis = half_spreads(table, []), "half spread"
    else:
        return {"reduced_chi_square": None, "chi_square_basis": None}
    reduced = float(np.sum((errors / sigma) ** 2) / (len(errors) - unknowns))
    return {"reduced_chi_square": reduced, "chi_square_basis": basis}
