"""Ways to propose an equilibrium. Each takes a game, a start and a budget, and yields profiles. None is trusted."""
