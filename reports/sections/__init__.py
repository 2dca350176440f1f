"""The parts of the run's report, some of which other pages share."""
