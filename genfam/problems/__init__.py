"""What is fitted to what: each kind of problem supplies its parameters and its objective."""
