_target_: toy_methods.unruly
problem: toy_problem
bound: 2
