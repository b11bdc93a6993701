_target_: toy_methods.gated
problem: toy_problem
bound: 2
