_target_: toy_methods.scaled
problem: toy_problem
bound: 2
