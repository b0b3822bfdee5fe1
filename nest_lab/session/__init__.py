"""Running a session: the trial loop, the engine's process and the guard against guessing."""
