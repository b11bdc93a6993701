_target_: toy_helped.helped
problem: toy_problem
bound: 2
only: {n: [1, 2]}
