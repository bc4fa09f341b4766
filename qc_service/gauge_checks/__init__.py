"""A plant measures the gauge's accuracy for itself: on a printed check sheet, and against hand measurements."""
