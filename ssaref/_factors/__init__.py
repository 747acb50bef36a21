"""What follows from (σ, U, V) alone: periods, groups, recurrences and textbook forecasts."""
