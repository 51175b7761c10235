"""Do Q-learners learn to collude? Many trials of a repeated finite game, a forced deviation, and two controls."""
