"""Faults in what is built on a backend. Each patches ssaref, and so shows that its law can fail."""

from functools import partial, partialmethod

import numpy as np

import ssaref
from conformance.faults.marking import fault
from ssaref import reference
from ssaref._applications.changes import heterogeneity
from ssaref._applications.resampling import replicates
from ssaref._core.basis import moments
from ssaref._core.basis.lag_sums import lag_sums
from ssaref._data.embedding import Embedding
from ssaref._factors import forecast
from ssaref._model import window
from ssaref._model.window import WindowModel


@fault("analysis.heterogeneity")
def running_sums_by_subtraction(patch):
    def sums(values, width):
        total = np.cumsum(values, axis=-1)
        before = np.concatenate([0 * total[..., :1], total[..., :-width]], axis=-1)
        return total[..., width - 1 :] - before

    patch.setattr(heterogeneity, "running_sums", sums)
    patch.setattr(heterogeneity, "_LOUDNESS_RANGE", 30)


@fault("analysis.heterogeneity", level="strict")
def one_transform_for_loud_and_quiet(patch):
    patch.setattr(heterogeneity, "_LOUDNESS_RANGE", 30)


@fault("analysis.heterogeneity")
def detection_one_step_late(patch):
    detection = ssaref.HMatrix.detection

    def late(self, kind="row"):
        values = detection(self, kind)
        return np.fmax(0, np.roll(values, 1)) if kind == "symmetric" else values

    patch.setattr(ssaref.HMatrix, "detection", late)


@fault("analysis.bootstrap")
def replicates_reuse_the_first_basis(patch):
    solve_each = replicates.solve_each

    def warm_start_with_no_iteration(members, embedding, rank, parts):
        (first,) = solve_each(members[:1], embedding, rank, parts)
        ones = np.ones_like(first.sigma)
        return [
            ssaref.Triples(ones, first.U, reference.embed(x, embedding.window).T @ first.U)
            for x in members
        ]

    patch.setattr(replicates, "solve_each", warm_start_with_no_iteration)


@fault("analysis.batch")
def batch_stops_early(patch):
    batch = partial(ssaref.decompose_batch, solver="lanczos", tolerance=1e-3)
    patch.setattr(ssaref, "decompose_batch", batch)


@fault("analysis.sequential")
def overlapping_groups_removed_twice(patch):
    def residual(self, groups):
        return self.data - sum(self.reconstruct(groups).values())

    patch.setattr(ssaref.Decomposition, "residual", residual)


@fault("analysis.forecast", level="strict")
def vector_forecast_off_by_a_millionth(patch):
    right = forecast.vector_forecast
    patch.setattr(forecast, "vector_forecast", lambda *given: right(*given) * (1 + 1e-6))


@fault("analysis.gaps")
def filling_stops_after_ten_iterations(patch):
    def fill_gaps(data, window, rank):
        filled = np.nan_to_num(data)
        for _ in range(10):
            fitted = ssaref.decompose(filled, window, rank).reconstruct(range(rank))
            filled = np.where(np.isnan(data), fitted, data)
        return filled

    patch.setattr(ssaref, "fill_gaps", fill_gaps)


@fault("analysis.model")
def the_ends_take_the_row_of_the_middle(patch):
    def middle(self, points):
        return np.full_like(points, self.window[0] - 1)

    patch.setattr(WindowModel, "_row_of", middle)


@fault("analysis.model")
def the_eigenvalues_are_not_shrunk(patch):
    patch.setattr(window, "_SCATTER", 1e-9)


@fault("analysis.family")
def circular_ends_are_not_joined(patch):
    patch.setattr(Embedding, "roll_up", lambda self, sums: sums[tuple(map(slice, self.shape))])


@fault("analysis.basis")
def causal_values_look_ahead(patch):
    reconstruct = ssaref.Basis.reconstruct

    def averaged(self, new, group, causal):
        return reconstruct(self, new, group) + 0 * reconstruct(self, new, group, causal)

    patch.setattr(ssaref.Basis, "reconstruct", averaged)


@fault("analysis.stream")
def updates_drop_their_first_point(patch):
    update = ssaref.Basis.update
    patch.setattr(ssaref.Basis, "update", lambda self, points: update(self, points[1:]))


@fault("analysis.stream")
def updates_forget_nothing(patch):
    patch.setattr(ssaref.Basis, "update", partialmethod(ssaref.Basis.update, forgetting=1))


@fault("pipeline.triples")
def signs_fixed_on_u_alone(patch):
    V = ssaref.Decomposition.V
    patch.setattr(ssaref.Decomposition, "V", property(lambda self: abs(V.fget(self))))


@fault("analysis.stream")
def lag_sums_lose_their_last_lag(patch):
    def without_the_last(*given):
        lags, sums = lag_sums(*given)
        return np.append(lags[:-1], 0 * lags[-1]), sums

    patch.setattr(moments, "lag_sums", without_the_last)
