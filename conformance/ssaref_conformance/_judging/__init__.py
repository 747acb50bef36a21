"""One subject on one case: what the reference says, what the subject says, and the distance."""
