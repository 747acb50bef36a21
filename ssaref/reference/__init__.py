"""SSA by its definition, with no shortcut and a file for each method.

Everything else in the project is judged against this package, so it shares no code with it. These
functions check nothing; ``backend="reference"`` runs them behind validation and a memory limit.
"""

from ssaref.reference.basic import DenseOperator, average, direct_hankelizer, embed, lapack_svd
from ssaref.reference.continuation import esprit, recurrent_forecast, vector_forecast
from ssaref.reference.gaps import refill
from ssaref.reference.heterogeneity import heterogeneity_index
from ssaref.reference.separability import wcorr

__all__ = [
    "DenseOperator",
    "average",
    "direct_hankelizer",
    "embed",
    "esprit",
    "heterogeneity_index",
    "lapack_svd",
    "recurrent_forecast",
    "refill",
    "vector_forecast",
    "wcorr",
]
