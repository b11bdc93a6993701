_target_: prey.off_by_a_little
