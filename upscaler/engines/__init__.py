"""The two engines that run a plan, and choosing between them."""
