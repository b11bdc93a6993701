"""Problem kinds. Each module says how to bracket the optimum (`optimum`) and score an answer (`score`)."""
