"""Users' data in and out: their kinds, their validation, their time axis and their geometry."""
