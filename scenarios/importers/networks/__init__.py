"""What the importers of PyPSA and pandapower share: a network, its links and players, and its scenario."""
