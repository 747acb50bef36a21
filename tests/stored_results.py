"""One result of every kind, from the installed release.

``library/data/results_1.0.0.pickle`` is ``pickle.dumps(results())`` under release 1.0.0.
"""

import numpy as np

import ssaref
import ssaref_backends
import ssaref_conformance

T = np.arange(40)
X = 5 + T / 9 + np.sin(T / 2) + 0.1 * np.cos(T * T)


def results():
    import torch

    made = {name: ssaref.decompose(X, 15, 4, name) for name in ("reference", "numpy", "fftw")}
    made["tensor"] = ssaref.decompose(torch.tensor(X), 15, 4)
    lent = ssaref.get_parts(backend="fftw", solver="lanczos")
    made["parts as objects"] = ssaref.decompose(
        X, 15, 4, ssaref.Backend(operator=lent.operator), lent.solver, hankelizer=lent.hankelizer
    )
    stretches = X, 20, 20, 8, [0, 1]
    for name in ("reference", "numpy", "fftw", "torch"):
        made[f"H-matrix on {name}"] = ssaref.hmatrix(*stretches, backend=name)
    for name in ("lanczos-full", "cross-product", "arpack"):
        made[f"H-matrix by {name}"] = ssaref.hmatrix(*stretches, backend="numpy", solver=name)
    d, case = made["numpy"], ssaref_conformance.Case(X[:5], 2, 1)
    return made | {
        "info": d.info,
        "recurrence": d.recurrence(range(4)),
        "esprit": d.esprit(range(4)),
        "change": ssaref.hmatrix(X, 10, 10, 5, [0, 1]).change_points(1, level=0)[0],
        "band": ssaref.bootstrap(X, 15, range(4), 8, noise="residuals"),
        "accuracy": ssaref.reconstruction_error(X, 15, range(4), 0.1, 8),
        "bidiagonal": ssaref_backends.bidiagonalize(lent.operator(X, (15,)), 3),
        "answer": ssaref_conformance.Answer(d.components()),
        "report": ssaref_conformance.check_function(
            lambda *_: np.zeros((1, 5)), cases=[case], laws=["pipeline.components"], name="zeros"
        ),
    }
