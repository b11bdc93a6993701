"""From a request to stored results: `sweep` makes a `plan` of `tasks`, and a backend's workers do them."""
