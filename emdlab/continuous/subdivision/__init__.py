"""The approximation schemes of van Kreveld, Staals, Vaxman and Vermeulen."""
