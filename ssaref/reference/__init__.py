"""SSA by its definition, with no shortcut and a file for each method.

Everything else in the project is judged against this package, so it shares no code with it. These
functions check nothing; ``backend="reference"`` runs them behind validation and a memory limit.
"""

from ssaref.reference.basic import DenseOperator, average, direct_hankelizer, embed, lapack_svd
from ssaref.reference.basis import basis_reconstruction, fading_matrix
from ssaref.reference.bootstrap import bootstrap_replicates
from ssaref.reference.cadzow import cadzow_iterations
from ssaref.reference.circulant import circulant_covariance, circulant_terms
from ssaref.reference.continuation import (
    esprit,
    recurrent_forecast,
    row_forecast,
    shaped_esprit,
    vector_forecast,
)
from ssaref.reference.gaps import refill, subspace_fill
from ssaref.reference.heterogeneity import heterogeneity_index
from ssaref.reference.model import conditional_mean, window_precision
from ssaref.reference.oblique import derivative_oblique, esprit_oblique, iterative_oblique
from ssaref.reference.projection import projection_forecast, projection_terms
from ssaref.reference.red_noise import red_noise_bounds
from ssaref.reference.separability import wcorr
from ssaref.reference.shaped import average_entries, shaped_reconstruction, trajectory_index
from ssaref.reference.toeplitz import lag_covariance, toeplitz_terms, vautard_ghil

__all__ = [
    "DenseOperator",
    "average",
    "average_entries",
    "basis_reconstruction",
    "bootstrap_replicates",
    "cadzow_iterations",
    "circulant_covariance",
    "circulant_terms",
    "conditional_mean",
    "derivative_oblique",
    "direct_hankelizer",
    "embed",
    "esprit",
    "esprit_oblique",
    "fading_matrix",
    "heterogeneity_index",
    "iterative_oblique",
    "lag_covariance",
    "lapack_svd",
    "projection_forecast",
    "projection_terms",
    "recurrent_forecast",
    "red_noise_bounds",
    "refill",
    "row_forecast",
    "shaped_esprit",
    "shaped_reconstruction",
    "subspace_fill",
    "toeplitz_terms",
    "trajectory_index",
    "vautard_ghil",
    "vector_forecast",
    "wcorr",
    "window_precision",
]
