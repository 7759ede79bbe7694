"""The chapter on sea quarks."""
