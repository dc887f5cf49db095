"""Four small routines that SciPy also has. Importing SciPy takes longer than assessing a survey with these does."""
