_target_: prey.informed
