"""The search for the instances on which an algorithm does worst."""
