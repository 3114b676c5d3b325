"""Tables and verdicts, computed from a run's summary."""
