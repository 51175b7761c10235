"""Regret, equilibria and the social optimum of one period."""
