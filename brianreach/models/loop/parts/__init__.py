"""The built-in parts of the loop. They use the same methods of `Loop` as a user's part does."""
