"""The starts: each proposes a model from the survey alone, or declines with a reason."""
