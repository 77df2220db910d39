"""A log of the test application beside simulations: what it `observed`, what was `predicted`, the `verdicts`."""
