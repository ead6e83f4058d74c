"""Ways to serve a day of tertiary activations."""
