description: A trial of the installation, with the first value of each numeric axis.
use_full: false
first_values: true
time_limit: 600
