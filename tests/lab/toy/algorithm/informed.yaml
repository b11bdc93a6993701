_target_: toy_methods.informed
problem: toy_problem
