"""What every layer uses: errors, argument checks, limits and the base of results."""
