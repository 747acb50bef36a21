"""The floor catches one fault of each kind that a composed case or a compound move is there for."""

import pytest

from conformance.blind_run import is_caught

NEEDS = {
    "new data at another level": (2, "basis_compensates_level_shift"),
    "a nearly vertical subspace": (2, "esprit_verticality_floored"),
    "an append with a late edit": (2, "stream_misses_revisions"),
    "an append with an inner edit": (3, "streaming_gram_misses_revisions"),
    "data that never fall": (3, "cumulative_totals_never_fall"),
    "standardised data": (5, "standardised_data_assumed_stationary"),
    "two options changed at once": (5, "cadzow_resumes_from_rescaled_iterate"),
    "a gap that is filled in later": (5, "gap_mask_outlives_late_readings"),
}


@pytest.mark.full
@pytest.mark.parametrize("fault", NEEDS.values(), ids=NEEDS)
def test_a_fault_is_caught(fault):
    assert is_caught(*fault, reach=260)
