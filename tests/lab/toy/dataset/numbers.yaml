_target_: toy_methods.numbers
data: numbers
