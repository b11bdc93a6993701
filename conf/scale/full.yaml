description: The long run, with each experiment's `full` axes.
use_full: true
first_values: false
time_limit: 7200
