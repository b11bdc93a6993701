"""The certified optimum: branch and bound over motions. docs/lower-bounds.md has the proofs."""
