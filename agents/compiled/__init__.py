"""Learners that play a finite game from its payoff table. They choose as the Mesa model's do, from the same streams."""
