_target_: toy_methods.within
problem: toy_problem
bound: 1 + eps
