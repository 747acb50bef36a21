"""Settings, their sources, the registry of plug-ins, and the choice of parts."""
