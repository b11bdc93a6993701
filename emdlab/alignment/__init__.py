"""The best motion of one point set onto another."""
