"""Files of values over time, as one unbroken run of hours."""
