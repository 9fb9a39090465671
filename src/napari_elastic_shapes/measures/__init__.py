"""Named measures of cells. One `Measure` adds one to tables, tests, plots and the classifier."""
