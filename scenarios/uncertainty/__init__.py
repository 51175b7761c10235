"""The joint distribution of the producers' outputs."""
