"""The account: what it holds, how orders are sized, and what it earned."""
