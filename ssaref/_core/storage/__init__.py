"""Results in files of a documented format, which hold no pickle."""
