"""A lower bound in any dimension, by branch and bound over the plans in place of the motions."""
