_target_: prey.brittle
