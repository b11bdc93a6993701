description: Each experiment as written.
use_full: false
first_values: false
time_limit: 600
