def available() -> list[str]:
    """The kernel sets that this CPU can run, fastest first."""
