"""Terminal ingredients: what a plan must end in, and what its last state is worth."""
