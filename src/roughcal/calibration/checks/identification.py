"""Whether the quotes determine the parameters."""

from collections.abc import Iterator

from roughcal.calibration.checks.finding import Finding, listed, warning
from roughcal.calibration.checks.sensitivity import Sensitivity, of_term_structure
from roughcal.calibration.solver.optimum import Optimum
from roughcal.models.jumps import law

_LOOSE = "quite other values fit as well; read nothing into them, or hold them with --fix"


def of_identification(
    optimum: Optimum, undetermined: list[str], sensitivity: Sensitivity
) -> Iterator[Finding]:
    problem, count, unknowns = optimum.problem, len(optimum.iv), len(optimum.u)
    if count < 1.5 * unknowns:
        levels = unknowns - problem.free
        yield warning(
            "few_quotes",
            f"{count} quotes cannot determine {unknowns} unknowns"
            + (f", of which {levels} are levels of the curve" if levels else "")
            + ", however well they fit; give more quotes, or --fix some parameters",
        )
    maturity, named = problem.smiles.maturity, []
    if maturity[-1] < 1.1 * maturity[0]:
        named = [
            n for n in of_term_structure(problem.network.model) if n in problem.coordinates.free
        ]
    if len(named) > 1:
        yield warning(
            "one_expiry",
            f"one expiry hardly determines {listed(named)}, which govern how smiles change with "
            "maturity; add expiries, or --fix them",
        )
    undetermined = [name for name in undetermined if _matters(name, sensitivity)]
    own = [name for name in undetermined if name not in law.NAMES]
    jumps = [name for name in undetermined if name in law.NAMES]
    if own and len(named) < 2:
        yield warning("undetermined", f"the quotes do not determine {listed(own)}: {_LOOSE}")
    if jumps:
        yield warning(
            "undetermined_jumps", f"the quotes do not determine {listed(jumps)}: {_LOOSE}"
        )


def idle_notes(undetermined: list[str], sensitivity: Sensitivity) -> Iterator[str]:
    if idle := [name for name in undetermined if not _matters(name, sensitivity)]:
        yield f"the quotes do not determine {listed(idle)}, with little effect on their prices"


def _matters(name: str, sensitivity: Sensitivity) -> bool:
    """People read roughness from a fit for its own sake."""
    return name == "H" or sensitivity.moves_prices(name)
