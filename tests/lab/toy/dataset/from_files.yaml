_target_: toy_methods.from_file
cases: toy_methods.listed
data: numbers
