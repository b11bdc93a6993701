_target_: prey.choosy
