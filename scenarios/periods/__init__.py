"""Each hour's market, as the events and series make it."""
