"""Life inside someone else's process: memory, threads, tasks, progress, files and signals."""
