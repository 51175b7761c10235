"""The market as environments for reinforcement learning. They need the extra "rl"."""

try:
    import gymnasium  # noqa: F401
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ImportError('the environments need PettingZoo: install gridnash with the extra "rl"') from error
