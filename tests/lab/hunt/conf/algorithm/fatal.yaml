_target_: prey.fatal
