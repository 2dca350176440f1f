"""Tables without dates that describe an account, such as holdings and groups."""
