"""The smallest capacity at which one frame meets its constraints. docs/sizing.md describes the method."""
