"""The exact functions, the checks on arguments, and the type that holds an expansion."""
