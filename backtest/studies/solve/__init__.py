"""One window: today's weights, their risk, and the orders that reach them."""
